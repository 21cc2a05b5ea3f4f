"""The loop of `ocrpipe label`: show a page, learn from it, and prove the rest when that pays."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ocrpipe.errors import OcrpipeError
from ocrpipe.jobs.audit import empty_audit, is_refuted
from ocrpipe.jobs.connection import JobFile
from ocrpipe.jobs.file import open_job
from ocrpipe.jobs.queries import answers, history
from ocrpipe.labelling.guesses import Guesses
from ocrpipe.labelling.learners import learner_for
from ocrpipe.labelling.pages import AnswerPage, Item, PageLog, Progress, Purpose, Verdict, best_page
from ocrpipe.labelling.pile import SECOND_LOOK, Pile, is_given
from ocrpipe.labelling.planning import Plan, cheapest_plan
from ocrpipe.labelling.proof import Findings, Proof, SampleTest
from ocrpipe.labelling.renaming import Renaming
from ocrpipe.labelling.rounds import Rounds
from ocrpipe.labelling.saving import save_guesses, withdraw_proof
from ocrpipe.runtime.arrays import Bools, Doubles, Ints
from ocrpipe.runtime.parallel import using_cores

DEFAULT_MAX_ERROR = 0.01

_PATIENCE = 0.2  # the seconds that a page made ahead of time may wait for the learner
_FIRST_SAMPLE = 60  # of a model's answers, before its confidence is believed
_SPEAKS_AGAINST = 0.1  # the risk below which a guess puts a decision in doubt
_GAIN_OF_A_DUE_ANSWER = 0.1  # as a risk, for one that a person must see sooner or later
_FEWEST_DOUBTS, _MOST_CANDIDATES = 120, 3000


class Session:
    """Serves the pages of one job. All that matters is in the job, so another session can go on.

    It is for one thread at a time, but may learn `in_background`.
    """

    def __init__(self, path: str, max_error: float | None, in_background: bool = False) -> None:
        self.path, self._in_background = path, in_background
        self._renamings: list[Renaming] = []
        with open_job(path) as job:
            if (run := job.setting("run")) is None:
                raise OcrpipeError(f"{path} holds nothing yet; name some images")
            if job.setting("suspects"):
                raise OcrpipeError(f"{path} holds suspects; check them with 'ocrpipe review'")
            self.max_error: float = max_error or job.setting("max_error", DEFAULT_MAX_ERROR)
            self._are_characters = run["kind"] == "characters"
            self._load(job)

    def _load(self, job: JobFile) -> None:
        if is_refuted(job):
            proved = Pile(job)
            with job.transaction():
                withdraw_proof(job, proved)
        self._pile = pile = Pile(job)
        self._is_settled = self._still_proved(job)
        with using_cores(None):
            learner = learner_for(job, pile, bool(self._is_open.any()))
            self._rounds = Rounds(learner, pile, self._in_background)
        record = job.setting("proof")
        self._proof: Proof | None = record and Proof.from_record(record, pile)
        self._attempts, self._surprise = job.setting("attempts", (0, 1.0))
        self._last_proof = self._proof  # it stays when it has ended, for an undo
        self._finished_from: tuple[int, float] | None = None
        self._refused: dict[int, str | None] = {}
        self._left = int(self._is_open.sum())
        with job.transaction():
            job.set("max_error", self.max_error)
            # What a model has accepted waits for the proof like the rest.
            self._save_guesses(job, (pile.reasons == "") & ~pile.is_proved)

    @property
    def progress(self) -> Progress:
        """As of the last page that was made."""
        pile, rounds = self._pile, self._rounds
        seen = int((pile.is_decided & pile.is_wanted).sum())
        return Progress(
            int(pile.is_wanted.sum()), seen, self._left, rounds.is_learning, rounds.fault
        )

    @property
    def classes(self) -> dict[str, int]:
        """For characters, the labels met so far, each with the number of its decisions."""
        if not self._are_characters:
            return {}
        pile = self._pile
        counts = Counter(pile.decided[pile.is_decided].tolist())
        return {
            label: counts[label]
            for label in sorted({*counts, *self._rounds.guesses.labels.tolist()} - {None, ""})
        }

    def next_page(self, besides: Sequence[int] = ()) -> AnswerPage | None:
        """None if the table is finished, or if all depends on the answers of the ids `besides`."""
        pile = self._pile
        with open_job(self.path) as job:
            with job.transaction(writes=False):
                pile.catch_up(job)
            is_free = ~np.isin(pile.ids, besides)
            while True:
                if self._proof is None:
                    self._rounds.keep_up(_PATIENCE if besides else 0)
                    risks = self._risks()
                    if page := self._page_to_learn_from(risks, is_free):
                        return page
                    if not (self._is_open & is_free).any():
                        break
                    self._begin_proof(job, risks, is_free)
                proof = self._proof
                assert proof is not None
                risks, found = self._risks(), proof.findings(pile)
                # A slip must not make the sample grow, or end the attempt.
                is_member = np.isin(np.arange(len(pile)), proof.places)
                if (again := self._in_doubt_again(risks, is_member)).any():
                    return self._page_of(np.flatnonzero(again & is_free), "sample")
                if self._should_give_up(proof, found, risks):
                    self._give_up_proof(job, proof, found)
                elif page := self._page_of_the_proof(proof, found, is_member, is_free):
                    return page
                else:
                    break
            if not besides:
                self._finish(job, risks)
        return None

    def decide(self, verdicts: Sequence[Verdict], client: str) -> list[int]:
        """Save a page, whole or not at all. Returns the entries that `undo` takes."""
        pile, ids = self._pile, [each.item.id for each in verdicts]
        with open_job(self.path) as job, job.transaction():
            # The job's counts of confirmed and corrected answers need the guesses that were shown.
            self._save_guesses(job, np.isin(pile.ids, ids) & ~pile.is_decided)
            entries = PageLog(job, "label", client).save(verdicts)
            pile.second_looks = history.entries_from(job, SECOND_LOOK)
            gone = set(ids) - {each.id or 0 for each in answers.with_ids(job, ids)}
        pile.is_wanted[np.isin(pile.ids, list(gone))] = False
        self._refused |= {each.item.id: each.item.label for each in verdicts if each.label is None}
        return entries

    def undo(self, entries: Sequence[int], client: str) -> None:
        """Take back a page or a renaming, and with it a proof that has relied on it."""
        renaming = next((each for each in self._renamings if each.entries == list(entries)), None)
        # A proof that began after a merge cannot tell the two classes apart.
        is_outdated = renaming is not None and renaming.proof is not self._last_proof
        with open_job(self.path) as job:
            with job.transaction():
                PageLog(job, "label", client).undo(entries)
                if renaming:
                    renaming.restore_guesses(job, self._pile)
                    self._rounds.replace(renaming.guesses)
                    self._store_proof(job)
                if not (is_outdated or (self._finished_from and not renaming)):
                    return
                withdraw_proof(job, self._pile)
                job.set("attempts", self._finished_from or (self._attempts, self._surprise))
                proof = None if is_outdated else self._last_proof
                job.set("proof", proof and proof.record(self._pile))
            self._rounds.close()
            self._load(job)

    def rename(self, old: str, new: str, client: str) -> list[int]:
        """Give a class another name, which merges it with one of that name. Returns the entries."""
        pile, guesses = self._pile, self._rounds.guesses
        with open_job(self.path) as job, job.transaction():
            renaming = Renaming.made(job, pile, (old, new), client, self._last_proof, guesses)
            self._store_proof(job)
            pile.catch_up(job)
        self._rounds.replace(guesses.renamed(old, renaming.new))
        self._renamings.append(renaming)
        return renaming.entries

    def save(self) -> None:
        """Put the best guesses so far into the job's table."""
        if self._is_open.any():
            with open_job(self.path) as job, job.transaction():
                self._save_guesses(job, self._is_open)

    def close(self) -> None:
        """End any learning, and save."""
        self._rounds.close()
        self.save()

    # What is open

    def _still_proved(self, job: JobFile) -> Bools:
        """An earlier proof stands, unless a new one costs less than seeing what has come since."""
        pile, earlier = self._pile, job.setting("proved")
        is_proved = pile.is_proved & pile.is_open
        test, count = SampleTest(0, self.max_error), int(pile.is_open.sum())
        is_little = count - is_proved.sum() <= test.sizes(count)[0]
        return is_proved & bool(earlier and earlier["max_error"] <= self.max_error and is_little)

    @property
    def _is_open(self) -> Bools:
        return self._pile.is_open & ~self._is_settled

    @property
    def _guesses(self) -> Guesses:
        """During a proof, those that it has fixed."""
        guesses = self._rounds.guesses
        if self._proof is None:
            return guesses
        labels = guesses.labels.copy()
        labels[self._proof.places] = self._proof.labels
        return replace(guesses, labels=labels)

    def _risks(self) -> Doubles:
        return self._rounds.guesses.risks(self._pile)

    def _may_stay_unseen(self) -> Bools:
        """An answer with an entry but no decision is one that a person has set aside."""
        guesses = self._guesses
        is_plain = is_given(guesses.labels) & (guesses.objections == "")
        return np.asarray(self._is_open & is_plain & (self._pile.entry_ids == 0))

    def _in_doubt_again(self, risks: Doubles, is_tested: Bools) -> Bools:
        """The decisions among those that `is_tested` which a sure guess speaks against."""
        pile, guesses = self._pile, self._guesses
        places = np.flatnonzero(
            pile.is_decided & pile.is_wanted & is_tested & (risks < _SPEAKS_AGAINST)
        )
        places = places[
            (guesses.labels[places] != pile.decided[places]) & (guesses.objections[places] == "")
        ]
        is_doubted = np.zeros(len(pile), bool)
        is_doubted[places] = [
            each not in pile.second_looks for each in pile.entry_ids[places].tolist()
        ]
        return is_doubted

    # Pages

    def _page_to_learn_from(self, risks: Doubles, is_free: Bools) -> AnswerPage | None:
        pile, guesses, is_open = self._pile, self._guesses, self._is_open
        may_stay = self._may_stay_unseen()
        plan = self._plan(risks[may_stay & is_free], self._attempts, self._surprise)
        must_be_seen = is_open & ~may_stay
        self._left = plan.total + int((must_be_seen | (is_open & ~is_free)).sum())
        for group in guesses.groups:
            if (is_open & is_free & (pile.entry_ids == 0))[group].all():
                return AnswerPage([self._item(at, None) for at in group.tolist()], "group", False)

        if pile.is_decided.sum() < _FIRST_SAMPLE:
            first = np.random.default_rng(0).permutation(len(pile))[:_FIRST_SAMPLE]
            first = first[(may_stay & is_free)[first]]
            if len(first):
                return self._page_of(first, "sample")

        is_due = must_be_seen | self._in_doubt_again(risks, guesses.learned == pile.decided)
        gains = np.where(is_due, np.maximum(risks, _GAIN_OF_A_DUE_ANSWER), risks)
        if plan.doubtful:
            by_risk = np.flatnonzero(may_stay)[np.argsort(-risks[may_stay], kind="stable")]
            is_due[by_risk[: max(plan.doubtful, _FEWEST_DOUBTS)]] = True
        return self._page_of(np.flatnonzero(is_due & is_free), "doubt", gains)

    def _page_of_the_proof(
        self, proof: Proof, found: Findings, is_member: Bools, is_free: Bools
    ) -> AnswerPage | None:
        """Of the sample, or of what is open and has no part in the proof."""
        is_due = self._is_open & ~(is_member & self._may_stay_unseen())
        self._left = int(is_due.sum()) + proof.checks_left(found)
        sample = proof.places[: found.drawn]
        is_due[sample] = ~self._pile.is_decided[sample]
        return self._page_of(np.flatnonzero(is_due & is_free), "sample")

    def _page_of(
        self, places: Ints, purpose: Purpose, gains: Doubles | None = None
    ) -> AnswerPage | None:
        """Without `gains`, the fullest page."""
        if not len(places):
            return None
        gains = np.ones(len(self._pile)) if gains is None else gains
        places = places[np.argsort(-gains[places], kind="stable")[:_MOST_CANDIDATES]]
        labels = self._guesses.labels
        rules = {number: each.rules for number, each in self._pile.fields.items()}
        items = ((self._item(at, labels[at]), float(gains[at])) for at in places.tolist())
        return best_page(items, rules, self._are_characters, purpose)

    def _item(self, at: int, guess: str | None) -> Item:
        pile = self._pile
        item = Item(int(pile.ids[at]), int(pile.field_ids[at]), int(pile.entry_ids[at]), guess)
        if pile.is_decided[at]:
            return item._replace(label=pile.decided[at], rival=guess)
        return item._replace(label=None) if self._refused.get(item.id) == guess else item

    # The proof

    def _plan(self, risks: Doubles, attempt: int, surprise: float) -> Plan:
        test = SampleTest(attempt, self.max_error)
        return cheapest_plan(np.minimum(surprise * risks, 1), test)

    def _begin_proof(self, job: JobFile, risks: Doubles, is_free: Bools) -> None:
        """The attempt is counted before a person sees any of it."""
        self._rounds.drop()
        seed = [int(job.setting("salt"), 16), history.last_decision_id(job), self._attempts]
        places = np.random.default_rng(seed).permutation(
            np.flatnonzero(self._may_stay_unseen() & is_free)
        )
        test, forecast = (
            SampleTest(self._attempts, self.max_error),
            self._surprise * float(risks[places].mean()),
        )
        proof = Proof(test, places, self._rounds.guesses.labels[places], forecast)
        with job.transaction():
            job.set("attempts", (self._attempts + 1, self._surprise))
            job.set("proof", proof.record(self._pile))
        self._proof = self._last_proof = proof
        self._attempts += 1

    def _store_proof(self, job: JobFile) -> None:
        job.set("proof", self._proof and self._proof.record(self._pile))

    def _surprise_after(self, proof: Proof, found: Findings) -> float:
        """By how much the learner's risks are too low, as the samples have shown."""
        return float(self._surprise * max(proof.rate(found) / max(proof.forecast, 1e-9), 1))

    def _should_give_up(self, proof: Proof, found: Findings, risks: Doubles) -> bool:
        """Whether it cannot end, or learning more and trying again would take less."""
        is_outdated = not self._pile.is_wanted[proof.places].all()
        if is_outdated or proof.test.max_error != self.max_error:
            return True
        if found.checked == found.drawn:
            return not found.holds
        if not found.wrong:
            return False
        surprise = self._surprise_after(proof, found)
        anew = self._plan(risks[self._may_stay_unseen()], self._attempts, surprise)
        return anew.total < proof.checks_left(found) or proof.rate(found) > 2 * self.max_error

    def _give_up_proof(self, job: JobFile, proof: Proof, found: Findings) -> None:
        self._surprise, self._proof, self._last_proof = (
            self._surprise_after(proof, found),
            None,
            None,
        )
        with job.transaction():
            job.set("attempts", (self._attempts, self._surprise))
            job.set("proof", None)

    def _finish(self, job: JobFile, risks: Doubles) -> None:
        pile, proof = self._pile, self._proof
        self._rounds.drop()
        with job.transaction():
            if proof and self._is_open.any():
                found, is_accepted = proof.findings(pile), self._is_open
                save_guesses(job, pile, self._guesses, risks, pile.is_wanted, is_accepted)
                proved = {
                    "max_error": self.max_error,
                    "unseen": int(is_accepted.sum()),
                    "checked": found.checked,
                    "wrong": found.wrong,
                    "corrected": answers.count_guesses_corrected(job, int(pile.ids[-1]))[0],
                    "last_answer": int(pile.ids[-1]),
                }
                job.set("proved", proved)
                empty_audit(job)
                pile.is_proved, self._is_settled = is_accepted, is_accepted
                self._finished_from = self._attempts, self._surprise
            job.set("proof", None)
            job.set("attempts", (0, 1.0))
        self._proof, self._attempts, self._surprise = None, 0, 1.0
        self._left = 0

    def _save_guesses(self, job: JobFile, chosen: Bools) -> None:
        if chosen.any():
            save_guesses(job, self._pile, self._guesses, self._risks(), chosen)
