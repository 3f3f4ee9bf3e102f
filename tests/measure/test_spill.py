import pickle
import tempfile

import numpy as np

import shinbo_cli
from shinbo_cli.measure import measuring
from shinbo_cli.measure.spill import Spill
from shinbo_cli.readers.options import ReadOptions
from shinbo_cli.storage.results import load_result, save_result
from tests.signals import FS_HZ, MOTOR, OUTER_HZ, impacts, noise

PIECES = [np.arange(n, dtype=np.uint8) for n in (200, 3, 70)]


def test_each_piece_comes_back_also_from_a_pickle():
    spill = Spill()
    kept = [spill.kept(piece) for piece in PIECES]
    assert not any(isinstance(piece, np.ndarray) for piece in kept)
    for pieces in (kept, pickle.loads(pickle.dumps(kept))):
        assert all(map(np.array_equal, pieces, PIECES))


def test_without_a_temporary_folder_the_bytes_stay_in_memory(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    assert Spill().kept(PIECES[0]) is PIECES[0]


def test_a_long_recording_is_judged_and_saved_from_the_file(monkeypatch, tmp_path):
    monkeypatch.setattr(measuring, "_MOST_FINE_SAMPLES", 1000)
    signal = noise() + impacts(OUTER_HZ)
    analysis = shinbo_cli.analyze(signal, fs_hz=FS_HZ, **MOTOR)
    assert analysis.verdict.fault == "outer"
    saved = load_result(save_result(analysis, tmp_path, ReadOptions(), None))
    assert (saved.measurement.segments[0].signal.samples() - signal).std() < 0.3
