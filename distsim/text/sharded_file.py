"""A table that no process reads whole."""

from functools import cached_property

from distsim.text.input_file import InputFile
from distsim.text.table_file import TableFile
from distsim.text.tables.dataset import Dataset
from distsim.text.tables.table import HeaderTest, Table
from distsim.text.unpacking import Allowance

SAMPLE_ROWS = 100_000


class ShardedFile(InputFile):
    """Its `typed_table` has only the first rows, from which a reader tells what the columns mean.

    After that call, `dataset` reads any block of the table.
    """

    dataset: Dataset

    @cached_property
    def _stored(self) -> TableFile:
        return TableFile(self, self._content, Allowance(self), self._encoding, is_whole=False)

    def typed_table(
        self,
        is_header: HeaderTest | None = None,
        *,
        delimiter: str | None = None,
        comments: str = "#",
        has_header: bool | None = None,
    ) -> Table:
        self.dataset = self._stored.dataset(self, is_header, delimiter, comments, has_header)
        return self.dataset.table(range(min(self.dataset.row_count, SAMPLE_ROWS)), self)
