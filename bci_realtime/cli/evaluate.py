from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from bci_realtime.cli.options import Choices, Json, Overwrite
from bci_realtime.cli.output import progress, show, show_json, tell, warn
from bci_realtime.cli.results import Permutations
from bci_realtime.errors import BciError

if TYPE_CHECKING:
    from bci_realtime.analysis.comparison import Comparison
    from bci_realtime.analysis.jobs import Job, Result

_TABLES = (
    "transfer, sessions, features, vote, search, pairs, rates, leak, leave-one-out, subsets; a paper's name "
    "for its tables; or none. By default, those of the preset's paper."
)
_Presets = Annotated[list[str] | None, Option(metavar="NAME", help="The method, or several: a,b.")]
_Configs = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="Your own TOML: a method if it names a preset, else changes."),
]


@dataclass(frozen=True)
class Methods(Choices):
    preset: _Presets = None  # type: ignore[assignment]
    config: _Configs = None  # type: ignore[assignment]


@dataclass(frozen=True)
class Work:
    jobs: Annotated[int | None, Option(min=1, metavar="N", help="Processes to compare with.")] = None
    dask: Annotated[str | None, Option(metavar="ADDRESS", help="Compare on this Dask scheduler.")] = None
    cache: Annotated[Path | None, Option(metavar="DIR", help="Where a comparison keeps its results.")] = None
    fresh: Annotated[bool, Option("--fresh", help="Compute again what was kept.")] = False

    def run(self, jobs: Sequence["Job"]) -> list["Result"]:
        from platformdirs import user_cache_path

        from bci_realtime.analysis.jobs import ResultCache
        from bci_realtime.analysis.workers import on_cluster, on_this_computer, run_jobs

        workers = partial(on_cluster, self.dask) if self.dask else partial(on_this_computer, self.jobs)
        cache = ResultCache(self.cache or user_cache_path("bci-realtime", appauthor=False) / "evaluate")
        tell(f"Results are kept in {cache.folder}, so the same command resumes after an interruption.")
        done = 0

        def tell_result(job: "Job", result: "Result", was_kept: bool) -> None:
            nonlocal done
            done += 1
            outcome = "failed" if "error" in result else "kept from before" if was_kept else "done"
            tell(f"[{done}/{len(jobs)}] {job.subject}, {job.method}: {outcome}")

        return run_jobs(jobs, workers, cache, self.fresh, tell_result)


def evaluate(
    recordings: Annotated[
        list[Path], Argument(metavar="REC...", help="Recordings, session folders, or folders of subjects.")
    ],
    methods: Methods,
    work: Work,
    tables: Annotated[list[str] | None, Option(metavar="NAME", help=_TABLES)] = None,
    folds: Annotated[int, Option(min=2, metavar="N", help="Folds in the sessions table.")] = 10,
    repeats: Annotated[int, Option(min=1, metavar="N", help="Shuffles in the sessions table.")] = 20,
    permutations: Permutations = 0,
    runs: Annotated[
        list[str] | None, Option(metavar="R04,R08", help="Only recordings whose names hold one of these.")
    ] = None,
    pool: Annotated[bool, Option("--pool", help="Take all recordings as one subject's.")] = False,
    csv: Annotated[
        Path | None, Option(metavar="FILE", help="Also write a row per subject and method.")
    ] = None,
    overwrite: Overwrite = False,
    json: Json = False,
) -> None:
    """Cross-validate a method, or compare several methods over several subjects."""
    from bci_realtime.analysis.comparison import Comparison
    from bci_realtime.analysis.evaluation import Request, table_names, usual_tables
    from bci_realtime.analysis.jobs import Job
    from bci_realtime.analysis.methods import choose_methods
    from bci_realtime.analysis.subjects import find_subjects
    from bci_realtime.files import check_output
    from bci_realtime.recordings.export.spreadsheet import write_csv

    request = Request(table_names(_items(tables)), permutations, folds, repeats)
    chosen, notes = choose_methods(_items(methods.preset), methods.config or (), methods.overrides())
    subjects = find_subjects(recordings, _items(runs), pool)
    warn(*notes)
    if csv:
        check_output(csv, overwrite)
    jobs = [
        Job(subject, method, tuple(path.absolute() for path in paths), settings, request)
        for subject, paths in subjects.items()
        for method, settings in chosen.items()
    ]
    if len(jobs) == 1 and not tables:
        usual = usual_tables(jobs[0].settings.preset, len(jobs[0].paths))
        jobs = [replace(jobs[0], request=replace(request, tables=usual))]
    results = work.run(jobs) if jobs[1:] or work.dask else [_evaluate_here(jobs[0])]
    comparison = Comparison(jobs, results)
    if all("error" in result for result in results):
        raise BciError("\n".join(["Nothing could be evaluated.", *comparison.warnings()]))
    if jobs[1:]:
        _show_comparison(comparison, json)
    else:
        _show_one(jobs[0], results[0], comparison, json)
    if csv:
        rows = comparison.rows()
        write_csv(csv, list(rows[0]), [list(row.values()) for row in rows], overwrite)
        tell(f"Saved {csv}")


def _items(given: Sequence[str] | None) -> list[str]:
    """An option may be repeated, or list its values with commas."""
    items = (item.strip().lower() for text in given or () for item in text.split(","))
    return list(dict.fromkeys(filter(None, items)))


def _evaluate_here(job: "Job") -> "Result":
    with progress("Evaluating") as advance:
        return job.evaluate(advance)


def _show_comparison(comparison: "Comparison", json: bool) -> None:
    warn(*comparison.warnings())
    if json:
        show_json(comparison.as_json())
    else:
        _show_blocks([*comparison.own_tables(), *(table.lines() for table in comparison.tables())])


def _show_one(job: "Job", result: "Result", comparison: "Comparison", json: bool) -> None:
    from bci_realtime.analysis.report.review import live_summaries

    live = live_summaries(job.paths)
    warn(*result["notes"], *(result["summary"]["warnings"] if json else ()))
    if json:
        own = {key: result[key] for key in ("summary", "tables", "notes", "training_notes")}
        show_json(
            comparison.as_json() | own | {"live": {name: each.as_json() for name, each in live.items()}}
        )
        return
    as_run = [[f"As decided live in {name}:", *summary.lines(tables=False)] for name, summary in live.items()]
    _show_blocks([result["text"]["summary"], result["training_notes"], *result["text"]["tables"], *as_run])


def _show_blocks(blocks: Sequence[Sequence[str]]) -> None:
    show("\n\n".join("\n".join(block) for block in blocks if block))
