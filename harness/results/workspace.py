"""What every command holds while it works."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from harness.campaign.admission import refuse_flawed_files
from harness.campaign.source import Campaign
from harness.execution.engine import Engine, Progress, Resources, open_engine
from harness.predictors.custom import GuardedPredictor
from harness.results.folder import ResultsFolder, open_folder


@contextmanager
def workspace(
    campaigns: Iterable[Campaign], out: Path | None, resources: Resources, progress: Progress
) -> Iterator[tuple[ResultsFolder, Engine]]:
    """Flawed files are refused before a folder is made. Without ``out``, the folder is thrown away."""
    for campaign in campaigns:
        refuse_flawed_files(campaign)
    with ExitStack() as stack:
        path = out or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="nadir-")))
        folder = stack.enter_context(open_folder(path, progress.say))
        yield folder, stack.enter_context(open_engine(path, resources, progress))


@contextmanager
def users_predictors(campaign: Campaign) -> Iterator[dict[str, GuardedPredictor]]:
    with ExitStack() as stack:
        yield {name: stack.enter_context(closing(one)) for name, one in campaign.load_custom_predictors().items()}
