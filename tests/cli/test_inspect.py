import numpy as np
import pytest
from PIL import Image

import ocrpipe
from ocrpipe.characters.panels import branch_panels

PIXELS = "normalize: [linear: {size: 12}]\nfeatures: [pixels, pca]\nclassifier: nearest_mean"
MASKS = "normalize: [linear: {size: 12}]\nclassifier: {filter_masks: {epochs: 1}}"
ENSEMBLE = """
classifier:
  ensemble:
    members:
      - {normalize: [linear: {size: 12}], classifier: {filter_masks: {epochs: 1}}}
      - {normalize: [moments], features: [gabor, structure, lda], classifier: mqdf}
"""


def trained(folder, text):
    (folder.parent / "own.yaml").write_text(text)
    model = ocrpipe.train(folder, "own.yaml", overrides={"calibration.refit": False})
    model.save("own.ocrp")
    return model


def test_the_summary_names_data_rule_and_steps(run, quick_model):
    done = run("inspect", quick_model)
    assert done.exit_code == 0
    for text in ("10: 0 1 2", "100 images", "0.9", "components=20", "perceptron"):
        assert text in done.stdout


def test_an_image_is_followed_through_every_member(run, digits):
    trained(digits, ENSEMBLE)
    image = min((digits / "7").iterdir())
    done = run("inspect", "own.ocrp", "--image", image, "-o", "stages.png")
    for text in ("'7'", "member 1: filter_masks", "member 2: gabor", "256 values", "12 values"):
        assert text in done.stdout
    assert np.asarray(Image.open("stages.png")).std() > 10


def test_prototypes_map_back_to_the_classes_mean_images(digits):
    [panel] = branch_panels(trained(digits, PIXELS).pipeline.branch)
    assert (panel.values.shape, list(panel.columns)) == ((12, 129), list("0123456789"))
    zero, one = panel.values[:, :12], panel.values[:, 13:25]
    assert zero[5:7, 5:7].mean() < 0.3 < one[5:7, 5:7].mean()


def test_the_prototypes_of_glvq_are_drawn(digits):
    [panel] = branch_panels(ocrpipe.train(digits, "glvq").pipeline.branch)
    assert panel.title.startswith("prototypes") and list(panel.columns) == list("0123456789")


def test_masks_are_drawn_in_their_places(digits):
    branch = trained(digits, MASKS).pipeline.branch
    masks, _change, _references = branch_panels(branch)
    np.testing.assert_array_equal(masks.values[8:15, 16:23], branch.classifier.masks_[1, 2])


def test_a_blank_image_stops_after_the_ink(run, quick_model, tmp_path):
    Image.new("L", (30, 30), 255).save(tmp_path / "blank.png")
    done = run("inspect", quick_model, "--image", tmp_path / "blank.png")
    assert "rejected: blank" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "out.png"], "nothing to draw"),
        (["-o", "out.txt"], "end its name with .png"),
        (["--image", "none.png"], "none.png: "),
    ],
)
def test_what_cannot_be_done_is_explained(run, quick_model, digits, arguments, message):
    done = run("inspect", quick_model, *arguments)
    assert (done.exit_code, message in done.stderr) == (2, True)
