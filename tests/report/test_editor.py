"""The served editor of templates in a real browser, typed into key by key."""

import os
import shutil
from pathlib import Path

import pytest
from typer.testing import CliRunner

import ocrpipe
from ocrpipe.cli import server
from ocrpipe.cli.app import app
from ocrpipe.forms.template.file import load_template
from tools.drawn_forms import Paper

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=60_000)
pytestmark = pytest.mark.slow

TEMPLATE = """\
# Spring.
name: order   # not the file's
page: blank.png
fields:
  member:  &comb {box: [60, 205, 224, 56], cells: 4}   # from the card
  again:   *comb
  1.10:    {box: [400, 325, 330, 56], allow: 0123456789}

  # --- how it is sent
  way:
    options:
      post: [400, 457, 36, 36]      # costs 4
      pickup: [400, 497, 36, 36]
      courier: [400, 537, 36, 36]   # costs 12
  grid:    {box: [400, 455, 36, 120], options: [-1, 0, +1], columns: 1}
  q1..q3:  {box: [480, 690, 250, 132], options: ABCDE, rows: 3}
  t:       {box: [60, 600, 200, 80], table: {rows: 2, columns: [a]}}
  total:   {box: [400, 205, 168, 56], cells: 3, sum_of: [t_1_a, t_2_a]}
  copy:    {box: [60, 700, 200, 80], table: {rows: 2, columns: 1}, same_as: t}
""".replace("\n", "\r\n").encode()


@pytest.fixture(autouse=True)
def in_the_sample_folder(tmp_path, monkeypatch, samples):
    monkeypatch.chdir(shutil.copytree(samples / "forms", tmp_path / "forms"))
    Path("form.yaml").write_bytes(TEMPLATE)


@pytest.fixture
def edit(serve, visit, monkeypatch):
    """Runs `ocrpipe template`, and opens a tab on it."""

    def start(*arguments):
        addresses = []
        monkeypatch.setattr(server, "serve", lambda routes, *_: addresses.append(serve(routes)))
        CliRunner().invoke(app, ["template", *(arguments or ["form.yaml"])], catch_exceptions=False)
        return visit(addresses[0])

    return start


def point(tab, x, y):
    sheet = tab.locator("#sheet").bounding_box()
    return sheet["x"] + x * sheet["width"] / 800, sheet["y"] + y * sheet["width"] / 800


def drag(tab, start, end):
    tab.mouse.move(*point(tab, *start))
    tab.mouse.down()
    tab.mouse.move(*point(tab, *end), steps=3)
    tab.mouse.up()


def pick(tab, name, *modifiers):
    tab.locator("#list button", has=tab.get_by_text(name, exact=True)).click(modifiers=modifiers)


def type_over(tab, name, text):
    tab.click(f"[name={name}]")
    tab.keyboard.press("Control+a")
    tab.keyboard.type(text)


def save(tab):
    tab.keyboard.press("Control+s")
    expect(tab.locator("#state")).to_have_text("Saved")
    return load_template("form.yaml").region_of


def is_checked(tab):
    tab.wait_for_function("() => 'fields' in currentReport()")


def heights(region):
    return dict(
        zip(region.options, (round(box.centre[1], -1) for box in region.places), strict=True)
    )


def changed_lines():
    lines = Path("form.yaml").read_bytes().splitlines(keepends=True)
    return [line.decode() for line in lines if line not in TEMPLATE.splitlines(keepends=True)]


def test_it_starts_from_what_is_found_and_shows_readings_beside_the_names(edit):
    os.remove("form.yaml")
    tab = edit("blank.png", "--try", "pages/1-scan.jpg", "pages/2-photo.jpg")
    expect(tab.locator("#list button").first).to_have_text("field1 2047")
    assert tab.locator("#shown option").count() == 3 and not tab.locator("#boxes text").count()
    tab.mouse.click(*point(tab, 450, 230))
    tab.keyboard.press("Delete")
    expect(tab.locator("#list")).not_to_contain_text("field2")
    tab.mouse.click(*point(tab, 450, 230))  # a click on a printed comb makes it a field again
    tab.keyboard.type("<b>packets")
    expect(tab.locator("#list .chosen")).to_have_text("<b>packets 012")
    assert save(tab)["<b>packets"].slots == 3


def test_saving_changes_only_the_lines_of_what_was_changed(edit):
    tab = edit()
    save(tab)
    assert Path("form.yaml").read_bytes() == TEMPLATE
    pick(tab, "again")
    tab.keyboard.press("ArrowDown")
    pick(tab, "way")
    tab.mouse.click(*point(tab, 418, 555))
    tab.keyboard.press("Shift+ArrowRight")
    pick(tab, "1.10")
    tab.keyboard.press("Delete")
    assert "1.10" not in save(tab)
    assert changed_lines() == [
        "  again:   {box: [60, 206, 224, 56], cells: 4}\r\n",
        "      courier: [400, 537, 37, 36]   # costs 12\r\n",
    ]
    for key in ["Control+z"] * 3 + ["Control+Shift+z", "Control+z"]:
        tab.keyboard.press(key)
    save(tab)
    assert Path("form.yaml").read_bytes() == TEMPLATE


@pytest.mark.parametrize("text", ["18-30, 31-50, 51+", "3, 2, 1", "courier pickup post"])
def test_options_that_are_typed_over_name_the_boxes_in_turn(edit, text):
    tab, names = edit(), text.replace(",", "").split()
    is_checked(tab)
    for field in ("way", "grid"):
        pick(tab, field)
        type_over(tab, "options", text)
        assert tab.locator(".chosen text.option").all_text_contents() == names
    fields = save(tab)
    assert heights(fields["way"]) == dict(zip(names, (480, 520, 560), strict=True))
    assert list(fields["grid"].options) == names and not fields["grid"].places


def test_taking_an_option_out_leaves_the_others_on_their_boxes(edit):
    tab = edit()
    is_checked(tab)
    for field, after, removed in (("way", "courier", "pickup, "), ("grid", "+1", "0, ")):
        pick(tab, field)
        tab.click("[name=options]")
        for key in ["End", *["ArrowLeft"] * len(after), *["Backspace"] * len(removed)]:
            tab.keyboard.press(key)
    fields = save(tab)
    assert heights(fields["way"]) == {"post": 480, "courier": 560}
    assert heights(fields["grid"]) == pytest.approx({"-1": 480, "+1": 560}, abs=10)
    assert "# costs 12" in Path("form.yaml").read_text()

    pick(tab, "q1..q3")
    type_over(tab, "options", "ABDE")
    tab.keyboard.press("Control+s")
    expect(tab.locator("#problems")).to_contain_text("one of its boxes has no name")
    type_over(tab, "options", "A, B, C, D, E")
    assert save(tab)["q1"].options == tuple("ABCDE")


def test_an_option_is_dragged_sized_and_deleted_by_itself(edit):
    tab = edit()
    pick(tab, "way")
    drag(tab, (418, 555), (518, 565))
    drag(tab, (536, 583), (546, 593))
    tab.mouse.click(*point(tab, 418, 475))
    tab.keyboard.press("Delete")
    way = save(tab)["way"]
    assert way.options == ("pickup", "courier")
    assert way.places[1] == pytest.approx((500, 547, 46, 46), abs=2)


def test_a_mistake_is_marked_at_its_field_and_is_not_saved(edit):
    tab = edit()
    pick(tab, "total")
    type_over(tab, "allow", "A-Z")
    pick(tab, "member")
    tab.keyboard.press("Control+s")
    expect(tab.locator("#state")).to_have_text("Not saved: mend the field total first.")
    expect(tab.locator("#list .wrong.chosen")).to_have_text("total")
    expect(tab.locator("#problems")).to_contain_text("total: cannot allow 'A'")
    expect(tab.locator("#problems")).to_be_in_viewport()
    assert Path("form.yaml").read_bytes() == TEMPLATE


def test_references_follow_a_new_name(edit):
    tab = edit()
    pick(tab, "t")
    type_over(tab, "name", "totals")  # on its way, it has the name of another field
    type_over(tab, '"table.columns"', "euro,")
    fields = save(tab)
    assert fields["copy_1_1"].same_as[0] == "totals_1_euro"
    assert load_template("form.yaml").sums[0].terms == ("totals_1_euro", "totals_2_euro")


def test_many_fields_are_selected_moved_and_deleted_at_once(edit):
    tab = edit()
    pick(tab, "member")
    pick(tab, "1.10", "Shift")
    pick(tab, "again", "Control")
    tab.keyboard.down("Shift")
    drag(tab, (470, 680), (780, 850))
    tab.keyboard.up("Shift")
    drag(tab, (100, 230), (110, 250))
    tab.click("#only")
    fields = save(tab)
    assert list(fields) == ["member", "1.10", "q1", "q2", "q3"]
    assert fields["1.10"].box == pytest.approx((410, 345, 330, 56), abs=1)
    tab.click("#none")
    assert not tab.locator("#list button").count()


def test_a_second_tab_does_not_save_over_the_first(edit, visit):
    first = edit()
    second = visit(first.url)
    for tab, name in ((first, "member"), (second, "total")):
        pick(tab, name)
        tab.keyboard.press("ArrowUp")
    save(first)
    second.keyboard.press("Control+s")
    expect(second.locator("#state")).to_contain_text("changed by another program or tab")
    assert load_template("form.yaml").region_of["member"].box.top == 204


def test_unsaved_work_is_offered_again_but_not_for_another_file(edit):
    shutil.copy("form.yaml", "other.yaml")
    tab = edit()
    pick(tab, "member")
    type_over(tab, "name", "customer")
    tab.wait_for_function("() => kept === JSON.stringify(form)")
    tab.close()
    expect(edit("other.yaml").locator("#unsaved")).to_be_hidden()
    tab = edit()
    tab.click("#restore")
    expect(tab.locator("#list")).to_contain_text("customer")
    save(tab)
    assert changed_lines() == [
        "  customer:  &comb {box: [60, 205, 224, 56], cells: 4}   # from the card\r\n"
    ]
    tab.wait_for_function("() => !keeping")
    expect(edit().locator("#unsaved")).to_be_hidden()


def test_a_page_is_added(edit):
    Paper(3, 800, 1000).box([100, 300, 250, 50], 5).save(Path("back.png"))
    tab = edit()
    tab.type("#page-file", "lost.png\n")
    expect(tab.locator("#state")).to_contain_text("No page was added: ")
    tab.type("#page-file", "back.png\n")
    expect(tab.locator("#shown")).to_have_value("Blank page 2")
    tab.mouse.click(*point(tab, 200, 325))
    tab.keyboard.type("code")
    code = save(tab)["code"]
    assert (code.page, code.slots, len(load_template("form.yaml").pages)) == (1, 5, 2)


def test_blanks_before_the_tried_page_are_pages_of_the_form(edit):
    os.remove("form.yaml")
    Paper(3, 800, 1000).box([100, 300, 250, 50], 5).save(Path("back.png"))
    save(edit("blank.png", "back.png", "--try", "pages/1-scan.jpg"))
    assert len(ocrpipe.recognize_forms("digits", "pages/1-scan.jpg", "form.yaml")[0].pages) == 1
    assert len(load_template("form.yaml").pages) == 2
