import pytest

from streaming.errors import InputError
from streaming.settings import RelativePath, Table, check_settings


class Paths(Table):
    data_dir: RelativePath


@pytest.mark.parametrize(("path", "reason"), [("~data", "names no user's home"), ("a\0", "NUL")])
def test_a_path_that_cannot_be_is_explained(tmp_path, path, reason):
    with pytest.raises(InputError, match=f"data_dir: .*{reason}"):
        check_settings(tmp_path / "ward.toml", {"data_dir": path}, Paths)
