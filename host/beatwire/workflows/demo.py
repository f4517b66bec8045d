"""`beatwire demo`: a synthetic subject, from samples to report, with no hardware."""

from dataclasses import dataclass
from pathlib import Path

from beatwire.board.replay import replay
from beatwire.errors import InputError
from beatwire.link.log.recording import read_log
from beatwire.report.validation import write_validation_page
from beatwire.synthetic.subject import synthetic_subject
from beatwire.validation.verdict import Verdict, judge
from beatwire.workflows.analyze.run import Analysis, analyze

RAW_FOLDER = "raw"
LOG_NAME = "synthetic.bwl"
_SEED = 1


@dataclass
class Demo:
    verdict: Verdict
    analysis: Analysis


def demo(folder: str | Path = "demo", duration_s: float = 3600.0) -> Demo:
    """Replay the subject through the virtual board, check the events, and analyse the log.

    `folder` gets the log, validation.html, and all that `analyze` writes. Its folder `raw` gets
    the analysis of the signals themselves, whose report can draw them.
    """
    log = Path(folder) / LOG_NAME
    if log.exists() and not read_log(log).synthetic:
        raise InputError(f"{log} is not an earlier demo's log; choose another folder with -o")
    subject = synthetic_subject(_SEED, duration_s)
    verdict = judge(subject, replay(subject, log=log, force=True), {})
    write_validation_page(log.with_name("validation.html"), [verdict])
    analyze(subject, log.with_name(RAW_FOLDER))
    return Demo(verdict, analyze(log, folder))
