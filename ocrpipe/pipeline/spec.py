"""Pipeline files: from YAML to checked, unfitted steps, and back to plain data."""

import inspect
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import UnionType
from typing import Annotated, Any, Literal, TypeAlias, Union, get_args, get_origin

from annotated_types import Interval

from ocrpipe.errors import OcrpipeError, PipelineError
from ocrpipe.io.text import read_text
from ocrpipe.normalize.ink import Ink
from ocrpipe.normalize.picture import PictureView
from ocrpipe.pipeline.branch import Branch
from ocrpipe.pipeline.nodes import Node, from_data, from_yaml, override
from ocrpipe.pipeline.registry import SECTIONS, Section, find_step, name_of
from ocrpipe.pipeline.shipped import pipeline_path
from ocrpipe.reject.rules import DEFAULT_RULE, RULE_KINDS, Rule
from ocrpipe.step import Count, Positive, Step, parameter_types, parse_parameter

PipelineSource: TypeAlias = str | os.PathLike | Mapping[str, Any]

MAX_FILE_BYTES = 1 << 20


class CrossFit(Step):
    """How `train` gets answers on data that the classifier has not seen.

    Parameters
    ----------
    folds : the data are cut into this many parts, by writer where writers are known.
    samples : parts are held out in turn until this many images have been; `max_error` raises it
        to what its bound needs.
    refit : then train on everything. If false, the model is the one that left out the first part:
        half the work, for a little accuracy.
    effort : how long the classifier trains for all held-out parts together, as a share of its final
        training; most do so on fewer distorted copies. Little effort errs towards too little
        confidence. `auto` gives one part 0.6, and five 0.27 each. Empty: in full for each part.
    """

    def __init__(
        self,
        folds: Annotated[int, Interval(ge=2, le=100)] = 5,
        samples: Count = 4000,
        refit: bool = True,
        effort: Positive | Literal["auto"] | None = None,
    ) -> None:
        self.folds = folds
        self.samples = samples
        self.refit = refit
        self.effort = effort


class LineTuning(Step):
    """How `train --field` fine-tunes the pretrained line network.

    If the network already reads a quarter of the fields right, `auto` is 14 epochs with 4 frozen
    layers at a rate of 0.001. If not, as with a new script, it is 40 epochs with 2 at 0.0015.

    Parameters
    ----------
    epochs : passes over the training fields.
    max_samples : tuning ends after this many fields, or two passes if that is more.
    frozen : how many of the first layers stay as they are, which saves time.
    learning_rate : AdamW's peak rate.
    """

    def __init__(
        self,
        epochs: Count | Literal["auto"] = "auto",
        max_samples: Count = 20_000,
        frozen: Annotated[int, Interval(ge=0, le=6)] | Literal["auto"] = "auto",
        learning_rate: Positive | Literal["auto"] = "auto",
    ) -> None:
        self.epochs = epochs
        self.max_samples = max_samples
        self.frozen = frozen
        self.learning_rate = learning_rate


@dataclass(frozen=True)
class Pipeline:
    """A checked pipeline file. `ink` turns pictures into planes and `branch` does the rest.

    If it `starts_with_picture`, the branch is given that step's planes instead, as a `second_way`
    always is.
    """

    name: str
    description: str
    seed: int
    ink: Ink
    branch: Branch
    rule: Rule
    cross_fit: CrossFit
    fields: LineTuning
    second_way: Branch | None = None
    starts_with_picture: bool = False

    @property
    def picture_branch(self) -> Branch | None:
        """The branch that reads the picture itself, if there is one."""
        return self.branch if self.starts_with_picture else self.second_way

    @property
    def has_network(self) -> bool:
        """Whether it reads single characters with a network, which can begin as a model's."""
        return bool(self.picture_branch and self.picture_branch.networks())

    def with_rule(self, rule: Rule | None) -> "Pipeline":
        """The same pipeline under `rule`, if one is given."""
        return replace(self, rule=rule or self.rule)

    def written(self) -> dict[str, Any]:
        """The pipeline as plain data with every default written out; `build_pipeline` reads it."""
        sections = _written(self.branch)
        first = PictureView() if self.starts_with_picture else self.ink
        sections["normalize"].insert(0, _written(first))
        if self.second_way is not None:
            sections["second_way"] = _written(self.second_way)
            sections["second_way"]["normalize"].insert(0, _written(PictureView()))
        return {
            "name": self.name,
            "description": self.description,
            "seed": self.seed,
            **sections,
            "calibration": self.cross_fit.get_params(),
            "fields": self.fields.get_params(),
            "reject": self.rule.written(),
        }


def load_pipeline(
    source: PipelineSource,
    overrides: Mapping[str, object] | None = None,
    seed: int | None = None,
) -> Pipeline:
    """The pipeline in a YAML file or in a mapping like it, or the shipped one of that name."""
    if isinstance(source, Mapping):
        root, name = from_data(dict(source), "the pipeline"), "pipeline"
    else:
        path = pipeline_path(source)
        try:
            root, name = from_yaml(read_text(path, MAX_FILE_BYTES), os.fspath(source)), path.stem
        except OcrpipeError as error:
            raise PipelineError(str(error)) from None
    for key, value in (overrides or {}).items():
        override(root, key, value)
    if seed is not None:
        override(root, "seed", seed)
    return build_pipeline(root, name)


def build_pipeline(root: Node, name: str) -> Pipeline:
    """The checked, untrained pipeline that a file's tree describes."""
    fields = root.fields(
        ["name", "description", "seed", *SECTIONS, "second_way", "calibration", "fields", "reject"],
        "section",
    )
    builder = _Builder(_seed(fields["seed"]) if "seed" in fields else 0)
    first, branch = builder.top_branch(root, fields)
    ink, second_way = first if isinstance(first, Ink) else Ink(), None
    if (node := fields.get("second_way")) and not node.is_null:
        if isinstance(first, PictureView):
            node.fail("this pipeline starts with 'picture' already, so it takes no 'second_way'")
        second, second_way = builder.top_branch(node, node.fields(SECTIONS, "section"))
        if not isinstance(second, PictureView):
            node.fail("the 'normalize' of 'second_way' must start with 'picture'")
    nothing = Node(None, root.where)
    return Pipeline(
        _text(fields.get("name", nothing)) or name,
        _text(fields.get("description", nothing)),
        builder.seed,
        ink,
        branch,
        _rule(fields.get("reject", nothing)),
        builder.construct(CrossFit, "calibration", fields.get("calibration", nothing)),
        builder.construct(LineTuning, "fields", fields.get("fields", nothing)),
        second_way,
        isinstance(first, PictureView),
    )


class _Builder:
    """Makes steps from nodes, and gives each its own seed so that like members come out unlike."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self._seeded = 0
        self._pictures = False

    def top_branch(
        self, node: Node, fields: dict[str, Node]
    ) -> tuple[Ink | PictureView | None, Branch]:
        """The step that takes pictures, if one is named, and the branch that follows it."""
        self._pictures = False
        branch = self.branch(node, fields, outermost=True)
        takes_pictures = branch.normalize and isinstance(branch.normalize[0], Ink | PictureView)
        return branch.normalize.pop(0) if takes_pictures else None, branch

    def branch(self, node: Node, fields: dict[str, Node], outermost: bool = False) -> Branch:
        if "classifier" not in fields:
            node.fail("the section 'classifier' is missing")
        nodes = {section: self._items(fields.get(section)) for section in SECTIONS[:-1]}
        steps = {
            section: [self.step(section, item) for item in items]
            for section, items in nodes.items()
        }
        for position, step in enumerate(steps["normalize"]):
            if isinstance(step, Ink | PictureView) and (position or not outermost):
                nodes["normalize"][position].fail(
                    f"'{name_of(type(step))}' comes once, as the pipeline's first step"
                )
            self._pictures |= isinstance(step, PictureView)
        classifier = self.step("classifier", fields["classifier"])
        for section in SECTIONS[1:-1]:
            for item, step in zip(nodes[section], steps[section], strict=True):
                self._check_first_step(item, step)
        self._check_first_step(fields["classifier"], classifier)
        branch = Branch(steps["normalize"], steps["augment"], steps["features"], classifier)
        try:
            branch.check_order(sized=self._pictures)
        except PipelineError as error:
            fields.get("features", fields["classifier"]).fail(str(error))
        return branch

    def _check_first_step(self, node: Node, step: Step) -> None:
        wanted, name = getattr(step, "reads_pictures", None), name_of(type(step))
        if wanted and not self._pictures:
            node.fail(f"'{name}' works on pictures, so 'normalize' must start with 'picture'")
        if wanted is False and self._pictures:
            node.fail(f"'{name}' works on ink; after 'picture', use 'jitter'")

    def step(self, section: Section, node: Node) -> Any:
        if isinstance(node.value, str) and not node.is_null:
            name, parameters = node.value, Node(None, node.where)
        elif isinstance(node.value, dict) and len(node.value) == 1:
            [(name, parameters)] = node.value.items()
        elif isinstance(node.value, dict) and node.value:
            first, second = list(node.value)[:2]
            node.value[second].fail(
                f"'{second}' stands beside the step '{first}'; a parameter belongs further in, "
                "under its step"
            )
        else:
            node.fail(f"expected one step of '{section}': its name, or 'name: {{parameters}}'")
        try:
            step = find_step(section, name)
        except PipelineError as error:
            parameters.fail(str(error))
        return self.construct(step, name, parameters)

    def construct(self, step: type[Step], name: str, node: Node) -> Any:
        signature = inspect.signature(step).parameters
        given = node.fields(signature, f"parameter of '{name}':")
        values = {key: self._parameter(step, key, value) for key, value in given.items()}
        for key, parameter in signature.items():
            if parameter.default is parameter.empty and values.get(key) is None:
                node.fail(f"'{name}' needs the parameter '{key}'")
        if "random_state" in signature and values.get("random_state") is None:
            values["random_state"] = (self.seed + 1009 * self._seeded) % 2**32
            self._seeded += 1
        return step(**values)

    def _parameter(self, step: type[Step], name: str, node: Node) -> Any:
        nested, many = _nested_step(parameter_types(step).get(name))
        if nested and not node.is_null:
            parts = [self._part(nested, item) for item in (self._items(node) if many else [node])]
            if not parts:
                node.fail(f"'{name}' is empty")
            return parts if many else parts[0]
        candidates = [None] if node.is_null else [node.plain()]
        if isinstance(node.value, str) and node.value.isascii() and node.value.isdecimal():
            candidates.append(int(node.value[:100]))  # for a choice among numbers
        problems = []
        for candidate in candidates:
            try:
                return parse_parameter(step, name, candidate)
            except PipelineError as error:
                problems.append(error)
        return node.fail(f"'{name}' {problems[0]}")

    def _part(self, kind: type, node: Node) -> Step:
        if kind is Branch:
            return self.branch(node, node.fields(SECTIONS, "section"))
        part: Step = self.step("classifier", node)
        if not isinstance(part, kind):
            node.fail(f"'{name_of(type(part))}' cannot stand here; it takes a {kind.__name__}")
        return part

    @staticmethod
    def _items(node: Node | None) -> list[Node]:
        if node is None or node.is_null:
            return []
        return node.value if isinstance(node.value, list) else [node]


def _nested_step(annotation: Any) -> tuple[type | None, bool]:
    """The kind of step that a parameter holds, if any, and whether it holds a list of them."""
    if isinstance(annotation, type) and issubclass(annotation, Step):
        return annotation, False
    for inner in get_args(annotation):
        kind, many = _nested_step(inner)
        if kind:
            return kind, many or get_origin(annotation) not in (Union, UnionType, Annotated)
    return None, False


def _written(value: Any) -> Any:
    if isinstance(value, Step):
        parameters = {
            name: getattr(value, name) for name in inspect.signature(type(value)).parameters
        }
        written = _written(parameters)
        return written if isinstance(value, Branch) else {name_of(type(value)): written}
    if isinstance(value, Mapping):
        return {key: _written(item) for key, item in value.items()}
    return [_written(item) for item in value] if isinstance(value, list | tuple) else value


def _seed(node: Node) -> int:
    text = str(node.value)
    if not (text.isascii() and text.isdecimal() and len(text) <= 10 and int(text) < 2**32):
        node.fail(f"'seed' should be a whole number from 0 to {2**32 - 1}")
    return int(text)


def _text(node: Node) -> str:
    if isinstance(node.value, list | dict):
        node.fail("expected text here; put it in quotes")
    return "" if node.is_null else str(node.value).strip()


def _rule(node: Node) -> Rule:
    given = node.fields(RULE_KINDS, "rejection rule")
    kinds = [kind for kind in RULE_KINDS if kind in given]
    if len(kinds) > 1:
        node.fail(f"give one rejection rule, not both '{kinds[0]}' and '{kinds[1]}'")
    if not kinds:
        return DEFAULT_RULE
    try:
        return Rule.parse(kinds[0], given[kinds[0]].plain())
    except OcrpipeError as error:
        given[kinds[0]].fail(str(error))
