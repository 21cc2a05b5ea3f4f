"""The audit's figure is true, whenever a person stops and whatever the model has learned."""

import math
import re
import sqlite3

import numpy as np
import pytest
from scipy.special import beta
from scipy.stats import hypergeom

from ocrpipe.jobs.audit import audit_of, draw_audit, start_round
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.deciding import DecisionLog
from ocrpipe.jobs.file import open_job
from ocrpipe.jobs.queries import answers
from ocrpipe.reject.confidence_sequence import error_interval
from tests.cli.office import answer_at, decide, open_count, table
from tests.cli.test_jobs import decide_all, truth_of


@pytest.fixture
def audit(run, into):
    into("digits", "--no-reject")
    with open("none.csv", "w") as file:
        file.write("path,label\n")
    return lambda count: run("review", "job.db", "--audit", count, "--import", "none.csv").stderr


def check(numbers, wrong=()):
    """Those of these places in the order that the review offers."""
    with open_job("job.db") as job, job.transaction():
        log, offered = (
            DecisionLog(job, "review"),
            answers.find(job, "check", "page", None, "", True),
        )
        for at in numbers:
            answer = log.answer(offered[at][0])
            log.decide(answer, "x" if at in wrong else answer.label)
        return audit_of(job)


@pytest.mark.parametrize(
    ("wrong", "checked", "total"), [(0, 30, 200), (4, 50, 200), (9, 9, 40), (3, 60, 60)]
)
def test_the_interval_holds_just_the_plausible_numbers_of_errors(wrong, checked, total):
    by_prior = math.comb(checked, wrong) * beta(0.5 + wrong, 20 + checked - wrong) / beta(0.5, 20)
    plausible = np.flatnonzero(
        hypergeom.pmf(wrong, total, np.arange(total + 1), checked) > by_prior / 20
    )
    assert error_interval(wrong, checked, total) == (plausible[0] / total, plausible[-1] / total)


def test_the_figure_shows_what_was_found_in_the_order_offered(audit):
    audit(50)
    found = check(range(40), wrong=(3, 20, 39))
    assert "7.50% (3 of 40 " in found.statement and "not finished" in found.statement


def test_the_interval_allows_for_mistakes_that_are_known_outside_the_sample(audit):
    audit(10)
    check(range(10))
    with open_job("job.db") as job:
        outside = [row for row in range(100) if answer_at(job, row).decided is None]
    for row in outside[:5]:
        decide(row, "x")
    assert re.search(r"0 of 10 .* interval 5.00% to .* Another 5 were corrected", audit(0))


def test_there_is_no_figure_that_hides_a_mistake(audit):
    audit(50)
    assert "found 1 mistake, but has no figure" in check([0, 1, 5], wrong=[5]).statement
    assert "no figure" in audit(0)


def test_an_unfinished_audit_goes_on_and_new_draws_can_be_declined(audit):
    assert "Drew 10 " in audit(10) and "goes on" in audit(10) and open_count() == 10
    figure = check(range(10)).statement
    assert "'--audit 0' declines" in audit(10) and open_count() == 10
    assert figure in audit(0) and open_count() == 0
    assert "Drew 90 " in audit(10**20)


def test_after_training_the_audit_is_of_answers_that_the_model_did_not_learn(
    audit, run, quick_pipeline
):
    audit(40)
    decide_all("audit", truth_of)
    run("train", "job.db", "-p", quick_pipeline, "-o", "tuned.ocrp")
    said = run("recognize", "digits", "--into", "job.db", "-m", "tuned.ocrp").stderr
    assert "No audit of this model yet" in said and "0.00%" not in said

    errors = sum(row["label"] != truth_of(row["path"]) for row in table(run))
    assert "Drew 60 " in audit(100)
    decide_all("audit", truth_of)
    assert (
        errors
        and f"60 accepted answers that the model cannot have learned: {errors / 60:.2%}" in audit(0)
    )
    assert "60 images" in run("evaluate", "job.db").stdout


def test_a_discarded_image_is_checked_and_is_named_in_words(audit, run):
    decide_all("all", truth_of)
    decide(0, "")
    assert (table(run)[0]["label"], table(run)[0]["status"]) == ("", "accepted")
    done = [
        run("evaluate", "job.db"),
        run("evaluate", "job.db", "--json"),
        run("calibrate", "job.db", "-o", "m.ocrp"),
    ]
    assert all(
        re.search("no character", each.output) and "\ufffd" not in each.output for each in done
    )


def misses_in_simulated_job(job, rng):
    """Whether the interval is ever wrong, for a person who looks after every few answers.

    Pages come in three times. Twice a model learns all that was decided, and errs anew elsewhere.
    """
    job.execute("DELETE FROM answers")
    start_round(job, "")
    is_wrong, rate = np.zeros(0, bool), rng.choice([0.005, 0.02, 0.05, 0.2])
    for _ in range(3):
        first = len(is_wrong)
        is_wrong = np.append(is_wrong, rng.random(rng.integers(50, 400)) < rate)
        new = range(first, len(is_wrong))
        answers.save(
            job, [answers.StoredAnswer(n, n, 1, n, "a", "", 0, rng.random(), "", "") for n in new]
        )
        draw_audit(job, int(rng.integers(30, 150)))
        query = "SELECT id FROM answers WHERE audit_draw IS NOT NULL"
        truth = is_wrong[[n for (n,) in job.execute(query)]].mean()
        query += " AND decided IS NULL AND audit_draw < ? ORDER BY audit_draw"
        offered = [n for (n,) in job.execute(query, (job.setting("audit"),))]
        for start in range(0, len(offered), 15):
            labels = [("b" if is_wrong[n] else "a", n) for n in offered[start : start + 15]]
            job.executemany("UPDATE answers SET decided = ? WHERE id = ?", labels)
            if (audit := audit_of(job)).has_figure and not audit.interval[
                0
            ] <= truth <= audit.interval[1]:
                return True
        if rng.random() < 2 / 3:
            start_round(job, "")
            undecided = [n for (n,) in job.execute("SELECT id FROM answers WHERE decided IS NULL")]
            is_wrong[:], rate = False, rate * rng.uniform(0.3, 1)
            is_wrong[undecided] = rng.random(len(undecided)) < rate
            job.executemany(
                "UPDATE answers SET audit_draw = ? WHERE id = ?",
                [(rng.random(), n) for n in undecided],
            )
    return False


@pytest.mark.slow
def test_in_a_thousand_jobs_the_interval_seldom_misses_though_one_stops_at_the_worst_moment():
    from ocrpipe.jobs.schema import TABLES

    job, rng = (
        JobFile("", sqlite3.connect(":memory:", isolation_level=None)),
        np.random.default_rng(0),
    )
    for statement in TABLES:
        job.execute(statement)
    misses = sum(misses_in_simulated_job(job, rng) for _ in range(1000))
    print(misses, "misses")
    assert 0 < misses <= 50
