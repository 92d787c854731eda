import asyncio
import os
import random
import resource
import shutil
import stat
from types import SimpleNamespace

import pytest
from mcap.reader import make_reader
from mcap.writer import Writer

from streaming import Event, decode
from streaming.errors import InputError
from streaming.journal.files import list_files, read_batches
from streaming.journal.recorder import Recorder
from streaming.journal.state import StateFile
from streaming.journal.writer import Entry, FolderWriter
from streaming.wire import encode
from tests.support.brokers import until


def event(seq, size=100):
    filler = {"filler": random.Random(seq).randbytes(size)}
    return Event(t=1.7e9 + seq, bed="bed", device="patch", seq=seq, name="gap", details=filler)


def write(folder, count, size=100, quota_bytes=10**9, close=True):
    writer = FolderWriter(folder, quota_bytes)
    first = writer.open()
    for seq in range(first, first + count):
        message = event(seq, size)
        writer.write(seq, [Entry(message.topic, encode(message), seq, message.t, seq)])
    if close:
        writer.close()
    return writer


def record(recorder, seq, size=100):
    message = event(seq, size)
    recorder.record(message, message.topic, encode(message))


def stored(folder):
    batches = (batch for _, path in list_files(folder) for batch in read_batches(path))
    return [decode(payload).seq for batch in batches for payload in batch.payloads()]


def test_a_file_is_private_and_opens_in_the_standard_reader(tmp_path):
    write(tmp_path / "data" / "ward", 5)
    (path,) = tmp_path.rglob("*.mcap")
    with path.open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        found = list(reader.iter_messages(topics=[event(0).topic]))
    assert [message.data for _, _, message in found] == [encode(event(n)) for n in range(5)]
    assert [stat.S_IMODE(p.stat().st_mode) for p in (path, *path.parents[:2])] == [
        0o600,
        0o700,
        0o700,
    ]


def test_a_file_cut_anywhere_gives_every_whole_batch(tmp_path):
    writer = write(tmp_path, 3, close=False)
    data = writer.path.read_bytes()
    writer.close()
    ((_, path),) = list_files(tmp_path)
    counts = []
    for length in range(8, len(data) + 1):
        path.write_bytes(data[:length])
        found = stored(tmp_path)
        assert found == list(range(len(found)))
        counts.append(len(found))
    assert counts == sorted(counts)
    assert counts[-2:] == [2, 3]
    path.write_bytes(data + bytes(4096))
    assert stored(tmp_path) == [0, 1, 2]


def test_damage_in_the_middle_costs_one_batch_and_is_reported(tmp_path, caplog):
    write(tmp_path, 3, size=2000)
    ((_, path),) = list_files(tmp_path)
    data = bytearray(path.read_bytes())
    data[data.index(event(1, 2000).details["filler"][:20])] ^= 1
    path.write_bytes(data)
    assert stored(tmp_path) == [0, 2]
    assert "damaged batch" in caplog.text


@pytest.mark.parametrize(
    ("profile", "version", "reason"),
    [("ros2", "1", "not a vitalgate journal"), ("vitalgate", "2", "upgrade vitalgate")],
)
def test_a_foreign_or_newer_file_is_refused(tmp_path, profile, version, reason):
    writer = Writer(str(tmp_path / "a.mcap"))
    writer.start(profile)
    writer.add_metadata("vitalgate", {"version": version})
    writer.finish()
    with pytest.raises(InputError, match=reason):
        list(read_batches(tmp_path / "a.mcap"))


def test_the_quota_deletes_the_oldest_and_numbers_run_on_over_a_restart(tmp_path):
    (tmp_path / "notes.txt").write_text("not ours to delete")
    write(tmp_path, 100, size=10_000, quota_bytes=10**6)
    writer = write(tmp_path, 200, size=10_000, quota_bytes=10**6)
    assert 0.6e6 < sum(path.stat().st_size for _, path in list_files(tmp_path)) <= 1e6
    found = stored(tmp_path)
    assert found == list(range(found[0], 300))
    assert not any((tmp_path / gone.file).exists() for gone in list(writer.take_deleted()))
    assert (tmp_path / "notes.txt").exists()


def test_a_second_gateway_is_kept_out_of_the_folder(tmp_path):
    async def main():
        async with Recorder(tmp_path, 10**9), Recorder(tmp_path, 10**9):
            pass

    with pytest.raises(InputError, match="another gateway records there"):
        asyncio.run(main())


def test_a_disk_that_refuses_writes_is_reported_and_nothing_is_lost_once_it_has_room(tmp_path):
    faults = []
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)

    async def main():
        async with Recorder(tmp_path, 10**9) as recorder:
            recorder.on_fault = faults.append
            record(recorder, 0)
            await until(lambda: stored(tmp_path))
            resource.setrlimit(resource.RLIMIT_FSIZE, (10**7, usual[1]))
            try:
                record(recorder, 1, size=11 * 10**6)
                await until(lambda: faults)
                record(recorder, 2)
            finally:
                resource.setrlimit(resource.RLIMIT_FSIZE, usual)
            await until(lambda: len(faults) == 2)

    asyncio.run(main())
    assert faults == ["cannot record: File too large", None]
    batches = [batch for _, path in list_files(tmp_path) for batch in read_batches(path)]
    assert sum(len(batch.payloads()) for batch in batches) == 3


def test_memory_stays_bounded_while_the_disk_fails(tmp_path):
    (tmp_path / "file").touch()

    async def main():
        async with Recorder(tmp_path / "file" / "ward", 10**9) as recorder:
            assert "cannot record" in recorder.fault
            for seq in range(3):
                position = recorder.position
                record(recorder, seq, size=7 << 20)
                await until(lambda: recorder.position > position)  # noqa: B023
            assert recorder.dropped == 1

    asyncio.run(main())


def test_recording_goes_on_after_its_folder_is_removed(tmp_path):
    folder = tmp_path / "ward"

    async def main():
        async with Recorder(folder, 10**9) as recorder:
            record(recorder, 0)
            await until(lambda: stored(folder))
            shutil.rmtree(folder)
            record(recorder, 1)

    asyncio.run(main())
    assert stored(folder) == [1]


def test_state_is_kept_whole_and_damage_is_told_from_absence(tmp_path):
    file = StateFile(tmp_path / "state.json", list[int])
    assert file.load(missing=[0], damaged=[-1]) == [0]
    asyncio.run(file.save([1, 2]))
    assert file.load(missing=[0], damaged=[-1]) == [1, 2]
    assert os.listdir(tmp_path) == ["state.json"]  # noqa: PTH208
    for text in ("", "[]", '{"version": 2, "state": []}', '{"version": 1, "state": ["x"]}'):
        (tmp_path / "state.json").write_text(text)
        assert file.load(missing=[0], damaged=[-1]) == [-1]


def test_a_zeroed_page_anywhere_costs_only_the_batches_on_it(tmp_path, caplog):
    write(tmp_path, 30, size=1000)
    ((_, path),) = list_files(tmp_path)
    data = path.read_bytes()
    starts = [data.index(event(seq, 1000).details["filler"][:20]) for seq in range(30)]
    for page in range(0, starts[-1], 4096):
        path.write_bytes(data[:page] + bytes(4096) + data[page + 4096 :])
        spared = [seq for seq, at in enumerate(starts) if not page - 1100 < at < page + 4096 + 400]
        assert set(spared) <= set(stored(tmp_path)) < set(range(30))
        if 29 in spared:  # No number is used twice.
            writer = FolderWriter(tmp_path, 10**9)
            assert writer.open() >= 30
            writer.close()
    assert "damaged" in caplog.text


@pytest.fixture
def disk(tmp_path, monkeypatch):
    """Of 2 MB, with `others` bytes that are not the journal's."""
    disk = SimpleNamespace(total=2 * 10**6, others=0)

    def usage(_):
        disk.free = disk.total - disk.others - sum(p.stat().st_size for p in tmp_path.iterdir())
        return disk

    monkeypatch.setattr("shutil.disk_usage", usage)
    return disk


def test_the_journal_never_fills_its_disk_nor_gives_itself_up_to_what_does(tmp_path, disk):
    write(tmp_path, 300, size=10_000)
    found = stored(tmp_path)
    assert found == list(range(found[0], 300))
    assert 25_000 < shutil.disk_usage(tmp_path).free < 200_000
    disk.others = 1_500_000
    with pytest.raises(OSError, match="No space left"):
        write(tmp_path, 1)
    assert stored(tmp_path) == found
