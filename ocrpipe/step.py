"""What every pipeline step shares: checked parameters, and learned state as plain arrays."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, wraps
from importlib import import_module
from typing import Annotated, Any, ClassVar, Self, TypeAlias, get_type_hints

import numpy as np
from annotated_types import Ge, Gt, Interval
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ocrpipe.errors import ModelError, PipelineError
from ocrpipe.runtime.arrays import Floats

# A constructor's annotations are its schema; these are the bounds that most parameters need.
Count: TypeAlias = Annotated[int, Ge(1)]
Natural: TypeAlias = Annotated[int, Ge(0)]
Positive: TypeAlias = Annotated[float, Gt(0)]
NonNegative: TypeAlias = Annotated[float, Ge(0)]
Share: TypeAlias = Annotated[float, Interval(ge=0, le=1)]
Side: TypeAlias = Annotated[int, Interval(ge=4, le=256)]
Seed: TypeAlias = Annotated[int, Interval(ge=0, lt=2**32)] | None

State: TypeAlias = dict[str, NDArray[Any]]


def _with_plain_seed(method: Callable[..., Any]) -> Callable[..., Any]:
    """scikit-learn allows a `RandomState` as `random_state`; `method` sees a seed drawn from it."""

    @wraps(method)
    def seeded(self: Any, *arguments: Any, **options: Any) -> Any:
        source = getattr(self, "random_state", None)
        if not isinstance(source, np.random.RandomState):
            return method(self, *arguments, **options)
        self.random_state = int(source.randint(2**31 - 1))
        try:
            return method(self, *arguments, **options)
        finally:
            self.random_state = source

    return seeded


def _with_frames(transform: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(transform)
    def framed(self: Any, X: Any, *arguments: Any, **options: Any) -> Any:
        vectors = transform(self, X, *arguments, **options)
        library = getattr(self, "_sklearn_output_config", {}).get("transform", "default")
        if library == "default" or not isinstance(vectors, np.ndarray):
            return vectors
        frame, names = import_module(library).DataFrame, self._names(vectors.shape[1]).tolist()
        if library == "polars":
            return frame(vectors, schema=names, orient="row")
        return frame(vectors, columns=names, index=X.index if isinstance(X, frame) else None)

    return framed


class Step(BaseEstimator):
    """A scikit-learn estimator that can be named in a pipeline file and saved in a model file.

    `learned` declares what `fit` leaves behind, as in ``{"means_": "float32[classes, features]"}``;
    ``"float64[]"`` is a single number. A dimension's name stands for the same length wherever it
    appears. `features` is the width of the input, and `classes` the number of classes.

    Shapes
    ------
    A step on vectors takes X as (n, features). The state's arrays have the shapes in `learned`.

    Examples
    --------
    >>> from ocrpipe.features import PCA
    >>> state = PCA(components=1).fit([[0, 0], [3, 4], [6, 8]]).export_state()
    >>> {name: array.shape for name, array in state.items()}
    {'mean_': (2,), 'components_': (1, 2), 'n_features_in_': ()}
    """

    learned: ClassVar[Mapping[str, str]] = {}

    section: ClassVar[str] = "features"
    """Where in a pipeline file a step from another package may stand."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # A step that learns nothing draws its random numbers as it transforms.
        for name in ("fit",) if cls.learned else ("fit", "transform"):
            if name in vars(cls):
                setattr(cls, name, _with_plain_seed(vars(cls)[name]))

    def adaptations(self) -> list[str]:
        """What `fit` changed to suit the data, in sentences for the user."""
        return list(getattr(self, "adaptations_", ()))

    def export_state(self) -> State:
        """What `fit` learned, as named arrays for a model file."""
        state = {
            name: np.asarray(getattr(self, name), _parse(form)[0], order="C")
            for name, form in self.learned.items()
        }
        if hasattr(self, "n_features_in_"):
            state["n_features_in_"] = np.asarray(self.n_features_in_, np.int64)
        return state

    def import_state(self, state: State) -> None:
        """Become fitted from `export_state`'s arrays; raise `ModelError` if they do not agree."""
        lengths: dict[str, int] = {}
        declared = any("features" in _parse(form)[1] for form in self.learned.values())
        if "n_features_in_" in state or (declared and not isinstance(self, PlaneStep)):
            width = checked_array(state, "n_features_in_", "int64[]", {})
            require(width > 0, "'n_features_in_' is not positive")
            lengths["features"] = self.n_features_in_ = int(width)
        if hasattr(self, "classes_"):
            lengths["classes"] = len(self.classes_)
        for name, form in self.learned.items():
            array = checked_array(state, name, form, lengths)
            setattr(self, name, array if array.ndim else array.item())
        self._check_state()

    def _check_state(self) -> None:
        """Check, with `require`, what shapes cannot: index ranges, agreement with parameters."""

    def _check_parameters(self) -> None:
        for name in parameter_types(type(self)):
            try:
                parse_parameter(type(self), name, getattr(self, name))
            except PipelineError as error:
                raise PipelineError(f"{type(self).__name__}: '{name}' {error}") from None

    def _vectors(self, X: Any) -> Floats:
        """The input of a fitted step as contiguous float32 rows of the width that it learned."""
        ready = type(X) is np.ndarray and X.dtype == np.float32 and X.ndim == 2
        if ready and X.shape[1] == getattr(self, "n_features_in_", None) and np.isfinite(X).all():
            return np.ascontiguousarray(X)  # scikit-learn's checks cost more than a batch's work
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float32, order="C", reset=False)


class Transformer(TransformerMixin, Step, auto_wrap_output_keys=None):
    """A step with a `transform`, whose vectors can be had as data frames."""

    def __init_subclass__(cls) -> None:
        # scikit-learn's own wrapper would also obey `set_config`, inside every model.
        super().__init_subclass__(auto_wrap_output_keys=None)
        if "transform" in vars(cls):
            cls.transform = _with_frames(vars(cls)["transform"])

    def set_output(self, *, transform: str | None = None) -> Self:
        """Return vectors as "pandas" or "polars" frames, or by "default"; planes stay planes."""
        if transform not in (None, "default", "pandas", "polars"):
            raise PipelineError(f"transform must be default, pandas or polars, not {transform!r}")
        if transform is not None:
            self._sklearn_output_config = {"transform": transform}  # the name that `clone` copies
        return self

    def _names(self, width: int) -> NDArray[Any]:
        return np.array([f"{type(self).__name__.lower()}{n}" for n in range(width)], object)


class PlaneStep(Transformer):
    """A step that takes `Planes`: a normalization returns `Planes`, an extractor vectors.

    Shapes
    ------
    X is n planes, each (height, width). An extractor gives float32 (n, features).

    Examples
    --------
    >>> class RowSums(PlaneStep):
    ...     def transform(self, planes):
    ...         return planes.stack.sum(axis=2)
    >>> from ocrpipe.planes import Planes
    >>> RowSums().fit_transform(Planes.of([np.eye(3)])).tolist()
    [[1.0, 1.0, 1.0]]
    """

    sets_size: ClassVar[bool] = False
    """It brings all planes to one size."""

    needs_one_size: ClassVar[bool] = True
    """As an extractor, it reads `Planes.stack`."""

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the parameters and note the planes' size; a step that learns overrides this."""
        self._check_parameters()
        with suppress(TypeError, LookupError):
            self._plane_shape = tuple(X.shapes[0] if hasattr(X, "shapes") else np.shape(X[0]))
        return self

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """An extractor's names, for planes like those of `fit`. A normalization adds none."""
        if self.section == "normalize":
            return input_features
        if not hasattr(self, "_plane_shape"):
            raise NotFittedError(
                f"fit {type(self).__name__} first: its width depends on the planes"
            )
        sample = self.transform([np.ones(self._plane_shape, np.float32)])
        return self._names(sample.shape[1]) if hasattr(sample, "shape") else input_features

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = bool(self.learned)
        return tags


def require(condition: object, what: str) -> None:
    """Raise `ModelError` with the message `what` unless `condition` holds."""
    if not condition:
        raise ModelError(what)


def checked_array(state: State, name: str, form: str, lengths: dict[str, int]) -> NDArray[Any]:
    """`state[name]`, if it has the declared form. New dimension names are added to `lengths`."""
    dtype, dimensions = _parse(form)
    require(name in state, f"'{name}' is missing")
    array = state[name]
    require(array.dtype == dtype and array.ndim == len(dimensions), f"'{name}' is not {form}")
    for dimension, length in zip(dimensions, array.shape, strict=True):
        expected = int(dimension) if dimension.isdigit() else lengths.setdefault(dimension, length)
        require(length == expected, f"'{name}' has {length} {dimension} instead of {expected}")
    require(np.isfinite(array).all(), f"'{name}' holds values that are not finite")
    return array


def nest_state(prefix: str, state: State) -> State:
    """A part's arrays, named so that they can stand beside its owner's."""
    return {f"{prefix}.{name}": array for name, array in state.items()}


def part_state(prefix: str, state: State) -> State:
    """The inverse of `nest_state`."""
    start = f"{prefix}."
    return {name[len(start) :]: array for name, array in state.items() if name.startswith(start)}


def parameter_types(step: type) -> dict[str, Any]:
    """Each constructor parameter's annotation, bounds included."""
    return _annotations(step.__init__)  # type: ignore[misc]


@cache
def _annotations(function: Callable[..., None]) -> dict[str, Any]:
    hints = get_type_hints(function, include_extras=True)
    return {name: hint for name, hint in hints.items() if name != "return"}


def parse_parameter(step: type, name: str, value: object) -> Any:
    """`value` as the type that the constructor declares, or a `PipelineError` that says why not."""
    from pydantic import ValidationError

    if name not in parameter_types(step):
        return value
    try:
        return _validator(step, name).validate_python(value)
    except ValidationError as error:
        wanted = dict.fromkeys(problem["msg"].removeprefix("Input ") for problem in error.errors())
        raise PipelineError(f"{' or '.join(wanted)}, not {value!r}") from None


@cache
def _validator(step: type, name: str) -> Any:
    from pydantic import ConfigDict, TypeAdapter

    config = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)
    return TypeAdapter(parameter_types(step)[name], config=config)


def _parse(form: str) -> tuple[np.dtype[Any], list[str]]:
    dtype, *dimensions = re.findall(r"\w+", form)
    return np.dtype(dtype), dimensions
