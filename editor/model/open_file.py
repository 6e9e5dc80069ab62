"""A document with its history, and the file that it belongs to."""

import os
import warnings
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pedgym.errors import PedgymError
from pedgym.files import decode, digest_of, earlier_names
from pedgym.scenario import bundled_names, load_scenario, save_scenario
from pedgym.scenario.text import json_text
from pedgym.scenario.writing import has_comments

from .backdrop_file import (
    BACKDROP,
    backdrop_of_version_1,
    file_of_version_1,
)
from .document import Document, Fields
from .history import History
from .variants_file import VARIANTS


class ChangedOnDisk(PedgymError):
    """Saving would overwrite something that the editor has not seen, or cannot write back."""

    def __init__(self, message: str, loss: str) -> None:
        super().__init__(message)
        self.loss = loss


class OpenFile(History):
    """`digest` is that of the file when it was last read or written; None if there was none."""

    def __init__(
        self,
        document: Document,
        name: str = "untitled",
        path: Path | None = None,
        digest: str | None = None,
        *,
        is_unsaved: bool = False,
    ) -> None:
        super().__init__(document)
        self.name, self.path, self.digest = name, path, digest
        self.remark = ""  # on what could not be opened with it
        self._rules: dict[str, Fields] = {}  # the parameters of the rules that it has had
        self._saved = None if is_unsaved else document
        self._compared: tuple[Document, bool] | None = None

    @classmethod
    def open(cls, source: str | Path) -> "OpenFile":
        """A file, or a copy of a bundled scenario. Raises `ScenarioError` if it is unreadable."""
        if isinstance(source, str) and source in bundled_names():
            copy = Document.of(load_scenario(source, check=False)).with_settings({"name": None})
            return cls(copy, f"{source}-copy")
        path = Path(source).expanduser().absolute()
        scenario = load_scenario(source, check=False)
        document = Document.of(scenario)
        if scenario.name == decode(os.fsencode(path.stem)) and not _states_name(path):
            document = document.with_settings({"name": None})  # it goes on following the file's
        document, remarks = replace(document, backdrop=backdrop_of_version_1(path)), []
        for side_file in (BACKDROP, VARIANTS):
            try:
                document = side_file.load(path, document)
            except PedgymError as error:
                remarks.append(str(error))
        file = cls(document, path.stem, path, digest_of(path))
        file.remark = " ".join(remarks)
        return file

    def with_rule(self, name: str) -> Document:
        """The document under another rule. One that it had before gets its parameters back."""
        self._rules[self.document.model.rule.name] = self.document.fields.get("rule", {})
        return self.document.with_settings({"rule": {"name": name, **self._rules.get(name, {})}})

    @property
    def is_modified(self) -> bool:
        if not self._compared or self._compared[0] is not self.document:
            self._compared = self.document, self.document != self._saved
        return self._compared[1]

    def save(self, path: Path, *, overwrite: bool = False) -> None:
        """Raises `ChangedOnDisk` rather than replace, unasked, what someone else has written."""
        path = path.expanduser().absolute()
        is_own, found = path == self.path, digest_of(path)
        is_known = is_own and found == self.digest
        if found and not overwrite and ((is_commented := has_comments(path)) or not is_known):
            what = "was changed by another program" if is_own else "exists already"
            loss = "Overwriting it loses what it holds now."
            if is_commented:
                copy = next(earlier_names(path))
                loss = f"Saving removes its comments. A copy is kept as {copy.name}."
            raise ChangedOnDisk(f"{path.name} {'has comments' if is_known else what}.", loss)
        if found and not os.access(path, os.W_OK):
            raise PedgymError(f"{path} is read-only. Save under another name.")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* has comments")  # the user has been asked
            save_scenario(self.document.scenario, path)
        self.name, self.path, self.digest = path.stem, path, digest_of(path)
        for side_file in (BACKDROP, VARIANTS):
            side_file.save(path, self.document)
        with suppress(OSError):
            file_of_version_1(path).unlink()
        self._saved, self._compared = self.document, None


def _states_name(path: Path) -> bool:
    return not path.is_file() or "name" in json_text.parse(decode(path.read_bytes()), str(path))
