"""What a run says of its downloads: what it will fetch, and what it could not."""

from collections.abc import Iterable
from pathlib import Path
from urllib.parse import urlsplit

from whenwhere.downloads.missing import MissingFiles
from whenwhere.study.plan import Plan, Wildcards


def announcement(plan: Plan, jobs: Iterable[Wildcards]) -> list[str]:
    """A note on the files that these download jobs will fetch, if there are any."""
    lines, sizes = [], []
    named: set[Path] = set()
    for job in jobs:
        # Only a run that downloads pays for importing the HTTP library.
        from whenwhere.downloads.download import files_due

        download = plan.download(job)
        files = files_due(download.provider, download.settings, download.into)
        due = [remote for path, remote in files.items() if remote and path not in named]
        named.update(files)
        if due:
            size = download.megabytes and download.megabytes * len(due) / len(files)
            subject = f"the image {job['image']}" if "image" in job else job["dataset"]
            what = due[0].name if len(due) == 1 else f"{len(due)} files"
            hosts = " and ".join(dict.fromkeys(urlsplit(remote.address).netloc for remote in due))
            lines.append(f"  {subject}: {what} from {hosts}, {_size(size)}")
            sizes.append(size)
    if not lines:
        return []
    known = sum(size or 0 for size in sizes)
    total = _size(known) + " and files of unknown size" * (None in sizes) if known else "files"
    return ["\n".join([f"This run downloads {total} into data/raw/:", *lines])]


def _size(megabytes: float | None) -> str:
    if megabytes is None:
        return "size unknown"
    value, unit = (megabytes / 1000, "GB") if megabytes >= 1000 else (megabytes, "MB")
    return f"about {value:.{0 if value >= 10 else 1}f} {unit}" if value >= 0.1 else "under 0.1 MB"


def missing_files_message(missing: MissingFiles, study: Path) -> str:
    overlay = study.parent / "stand-ins" / study.name
    if not overlay.is_file():
        return str(missing)
    return f"{missing}\nTo read local copies instead, add {overlay} after the study file."
