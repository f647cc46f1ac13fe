"""The message about files that could not be fetched. Quick to import."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

_REMEDY = " Try again, list files of your own under `files`, or fetch by hand and run again:"


@dataclass(frozen=True)
class MissingFiles:
    causes: list[str]
    origins: dict[str, str]
    """For each file's path, what to save there."""

    def __str__(self) -> str:
        lines = [f"  save {origin}\n    as {path}" for path, origin in self.origins.items()]
        return "\n".join([" ".join(self.causes) + _REMEDY, *lines])

    @classmethod
    def among(cls, messages: Iterable[str]) -> "tuple[MissingFiles | None, list[str]]":
        """All the messages of this kind as one, and the other messages."""
        causes, origins, others = [], {}, []
        for message in messages:
            cause, remedy, listing = message.partition(_REMEDY)
            if remedy:
                causes.append(cause)
                for origin, path in re.findall(r"^  save (.+)\n    as (.+)", listing, re.MULTILINE):
                    origins[path] = origin
            else:
                others.append(message)
        return cls(list(dict.fromkeys(causes)), origins) if causes else None, others
