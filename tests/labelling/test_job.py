"""`ocrpipe.Job`, worked through by a scripted person."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import ocrpipe
from ocrpipe.jobs.file import open_job
from ocrpipe.labelling.pages import Verdict
from ocrpipe.labelling.session import Session
from tests.cli.office import SUM, decide, write_form
from tests.labelling.person import copy_pile, exported, paths_in, truth_of, work, wrong_in


@pytest.fixture
def job():
    with ocrpipe.Job("pile.db") as job:
        yield job


@pytest.fixture
def four_digits(job):
    job.add(copy_pile(classes="0146"))
    return job


def test_a_pile_without_labels_becomes_a_table_in_the_person_s_own_alphabet(job):
    def thai(path):
        return truth_of(path) and "๐๑๒๓๔๕๖๗๘๙"[int(truth_of(path))]

    Path(copy_pile(), "junk").mkdir()
    for number in range(6):
        Image.new("L", (28, 28 + number)).save(f"pile/junk/{number}.png")
    job.add("pile")
    batches = work(job, 0.2, thai)
    assert {each.label for each in batches[0].answers} == {None}
    assert all(len({each.label for each in batch.answers}) == 1 for batch in batches)
    rows, seen = exported(job), set(paths_in(batches))
    assert {row["status"] for row in rows} == {"accepted"} and len(seen) < 0.7 * len(rows)
    wrong = wrong_in(rows, thai)
    assert not seen.intersection(wrong) and len(wrong) <= 0.2 * (len(rows) - len(seen))
    assert f"at most 20% of the {len(rows) - len(seen)} answers" in job.statement
    assert work(job) == []


def test_a_rate_that_cannot_be_proved_is_not_loosened(four_digits):
    labels = dict(zip(map(str, sorted(Path("pile").rglob("*.png"))), "ab" * 60, strict=True))
    assert set(paths_in(work(four_digits, 0.1, labels.get))) == set(labels)
    assert wrong_in(exported(four_digits), labels.get) == []
    assert four_digits.statement == "No answer is accepted that a person has not seen."


def test_until_the_proof_no_guess_is_accepted_not_even_a_sure_model_s(job):
    job.add(copy_pile("test"), model="digits")
    seen = paths_in(work(job, 0.3, pages=2))
    assert {row["path"] for row in exported(job) if row["status"] == "accepted"} == set(seen)


def test_it_goes_on_after_any_page_also_in_a_moved_folder(tmp_path, monkeypatch):
    os.mkdir("monday")
    monkeypatch.chdir("monday")
    ocrpipe.Job("pile.db").add(copy_pile(classes="0146"))
    seen = paths_in(work(ocrpipe.Job("pile.db"), 0.3, pages=2))
    monkeypatch.chdir(shutil.move(tmp_path / "monday", tmp_path / "tuesday"))
    while batches := work(job := ocrpipe.Job("pile.db"), pages=1):
        seen += paths_in(batches)
    assert len(set(seen)) == len(seen) < 100 and "at most 30%" in job.statement
    with open_job("pile.db") as file:
        assert file.setting("proved")["checked"] < 20


def test_a_stricter_rate_and_new_images_are_proved_anew(four_digits):
    first = paths_in(work(four_digits, 0.4))
    assert work(four_digits, 0.5) == []
    assert paths_in(work(four_digits, 0.2)) and "at most 20%" in four_digits.statement
    four_digits.add(copy_pile("train", "7", "more"))
    rejected = {row["path"] for row in exported(four_digits) if row["status"] == "rejected"}
    assert rejected == set(map(str, Path("more").rglob("*.png")))
    assert not set(first).intersection(paths_in(work(four_digits)))
    assert len(wrong_in(exported(four_digits))) <= 5


def test_a_slip_is_shown_again_and_a_decision_that_is_repeated_is_not(four_digits):
    first, slips = [], {}

    def careless(path):
        first.append(path)
        if len(first) in (2, 12):
            slips[path] = {"0": "1"}.get(truth_of(path), "0")
            return slips[path]
        return slips[path] if first[11:12] == [path] else truth_of(path)

    shown = paths_in(work(four_digits, 0.05, careless))
    assert [shown.count(path) for path in slips] == [2, 2]
    assert set(wrong_in(exported(four_digits))) & set(slips) == {first[11]}


def test_a_batch_takes_one_label_for_each_answer_and_only_once(four_digits):
    batches = four_digits.batches()
    count = len((batch := next(batches)).answers)
    for labels, cause in ((["1"] * (count + 1), "labels for"), ([1] * count, "must be a string")):
        with pytest.raises(ocrpipe.OcrpipeError, match=cause):
            batch.decide(labels)
    batch.decide(["1"] * count)
    with pytest.raises(ocrpipe.OcrpipeError, match="decided already"):
        batch.decide(["1"] * count)
    next(batches)
    with pytest.raises(ocrpipe.OcrpipeError, match="decide each batch"):
        next(batches)


@pytest.mark.parametrize("count", [1, 2, 9])
def test_a_tiny_pile_of_identical_images(job, count):
    Path("pile/x").mkdir(parents=True)
    for number in range(count):
        Image.fromarray(np.eye(20, dtype=np.uint8) * 255).save(f"pile/x/{number}.png")
    job.add("pile")
    work(job)
    assert [row["label"] for row in exported(job)] == ["x"] * count


def finish(session, truth):
    """Returns the last page's entries."""
    entries = None
    while page := session.next_page():
        entries = session.decide([Verdict(each, truth(each.id)) for each in page.items], "tab")
    return entries


def by_id(number):
    return "0146"[(number - 1) // 30]


def test_undoing_the_last_page_takes_the_proof_back(four_digits):
    session = Session("pile.db", 0.3)
    session.undo(finish(session, by_id), "tab")
    assert "95%" not in four_digits.statement
    assert (
        sum(row["status"] == "accepted" for row in exported(four_digits)) == session.progress.seen
    )
    before = session.progress.seen
    last = finish(session, by_id)
    assert session.progress.seen == before + len(last) and "95%" in four_digits.statement


def test_a_merge_reaches_the_unseen_answers_and_can_be_undone(four_digits):
    session = Session("pile.db", 0.3)
    finish(session, by_id)
    statement, labels = four_digits.statement, [row["label"] for row in exported(four_digits)]
    entries = session.rename("4", "6", "tab")
    assert {row["label"] for row in exported(four_digits)} == {"0", "1", "6"}
    assert four_digits.statement == statement
    session.undo(entries, "tab")
    assert [row["label"] for row in exported(four_digits)] == labels
    assert session.next_page() is None and four_digits.statement == statement


def test_undoing_a_merge_takes_back_a_proof_that_came_after_it(four_digits):
    session = Session("pile.db", 0.3)
    while not {"4", "6"} <= session.classes.keys():
        session.decide([Verdict(each, by_id(each.id)) for each in session.next_page().items], "tab")
    entries = session.rename("4", "6", "tab")
    finish(session, lambda number: by_id(number).replace("4", "6"))
    session.undo(entries, "tab")
    assert "95%" not in four_digits.statement and session.next_page()


def test_a_finished_job_has_no_batches_however_many_decisions_it_holds(four_digits, monkeypatch):
    monkeypatch.setattr("ocrpipe.labelling.model_learner._FEWEST_NEW", 1)
    seen = set(paths_in(work(four_digits, 0.3)))
    assert work(four_digits) == []
    assert {row["path"] for row in exported(four_digits) if float(row["confidence"]) == 1} == seen


def test_other_rules_for_an_answer_end_the_proof(four_digits):
    work(four_digits, 0.3)
    with pytest.warns(ocrpipe.OcrpipeWarning, match="proved again"):
        four_digits.add("pile", model="digits", allow="014")
    assert "95%" not in four_digits.statement


def test_a_proof_that_corrections_refute_is_withdrawn(four_digits):
    seen = set(paths_in(work(four_digits, 0.3)))
    unseen = [at for at, row in enumerate(exported(four_digits)) if row["path"] not in seen]
    decide(unseen[0], "Z", job="pile.db")
    assert "before a person corrected 1 more" in four_digits.statement
    for at in unseen[1 : len(unseen) // 2]:
        decide(at, "Z", job="pile.db")
    assert "no longer holds" in four_digits.statement and work(four_digits)


def test_very_many_decisions_do_not_spoil_the_easy_guesses(job, monkeypatch):
    monkeypatch.setattr("ocrpipe.labelling.character_learner._MOST_DECISIONS_LEARNED", 60)
    job.add(copy_pile())
    late = [each for batch in work(job, 0.01) for each in batch.answers][-100:]
    assert sum(each.label == truth_of(each.path) for each in late) >= 85


@pytest.mark.slow
def test_a_field_that_is_out_of_view_is_left_to_the_review(job, samples):
    job.add(samples / "forms/pages/5-cut-off.jpg", form=samples / "forms/form.yaml")
    with pytest.warns(ocrpipe.OcrpipeWarning, match="1 question"):
        for batch in job.batches():
            assert "news" not in {each.field for each in batch.answers}
            batch.decide([each.label for each in batch.answers], insist=True)


@pytest.mark.slow
def test_a_form_s_fields_are_held_to_their_rules_and_sums(job):
    truth = [{"a": "12", "b": "30", "total": "42"}, {"a": "11", "b": "11", "total": "22"}]
    job.add("pages", form=write_form(SUM, *truth))
    for batch in job.batches():
        with pytest.raises(ocrpipe.OcrpipeError, match=r"\.png, \w+: 'x' cannot be taken"):
            batch.decide(["x"] * len(batch.answers))
        batch.decide([truth[int(Path(each.path).stem)][each.field] for each in batch.answers])
    rows = exported(job)
    assert [(row["status"], row["total"]) for row in rows] == [
        ("accepted", "42"),
        ("accepted", "22"),
    ]


@pytest.mark.slow
def test_fields_learn_a_character_that_the_model_lacks(job, digit_sets, monkeypatch):
    monkeypatch.setattr("ocrpipe.labelling.model_learner._FEWEST_NEW", 60)
    rng, digits, truth = np.random.default_rng(0), digit_sets[0], {}
    Path("pile").mkdir()
    for number in range(220):
        chosen = rng.integers(len(digits), size=3)
        Image.fromarray(np.hstack(digits.images[chosen])).save(path := f"pile/{number}.png")
        truth[path] = "".join(digits.labels[at] for at in chosen).replace("7", "Z")
    job.add("pile", field=True)
    guessed = [each for batch in work(job, 0.1, truth.get) for each in batch.answers]
    assert any("Z" in (each.label or "") for each in guessed)
    assert len(wrong_in(exported(job), truth.get)) <= 0.1 * (220 - len({e.path for e in guessed}))
