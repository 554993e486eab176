import pytest

from partita_server.files import LoadError, LoadOptions, check_file


@pytest.fixture
def load(tmp_path):
    """Checks and reads a file with the given content. The result also has `.all`, `.keys` and `.values`."""

    def run(content, name="rows.csv", key="id", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with check_file(path, LoadOptions(key=key, **options)) as file:
            file.all = list(file.records())
        file.keys = [record.key for record in file.all]
        file.values = [record.value for record in file.all]
        return file

    return run


@pytest.fixture
def refusal(load):
    """The message with which a file is refused, without the file's name."""

    def run(content, **options):
        with pytest.raises(LoadError) as caught:
            load(content, **options)
        assert "\n" not in str(caught.value)
        return str(caught.value).removeprefix(caught.value.file or "").lstrip(",: ")

    return run
