"""`shinbo analyze` as a whole process, against a scipy and scikit-learn script.

python -m benchmarks.analyze

The script only reads, takes the spectrogram and factorizes. `shinbo` also diagnoses and saves.
"""

import subprocess
import sys
import tempfile

from benchmarks.processes import ANALYZE, timed

CASES = ((1, 7, 1.0), (40, 2, 0.35))  # seconds of signal, repeats, target ratio
SCRIPT = """
import sys, warnings, numpy, soundfile
from scipy.signal import spectrogram
from sklearn.decomposition import NMF
warnings.simplefilter("ignore")
numpy.empty(30 << 20, "u1")  # once glibc has freed a large block, the fit is three times faster
x, fs = soundfile.read(sys.argv[1], dtype="float32")
X = spectrogram(x, fs, "hann", 128, 100, 512, detrend=False)[2]
X = (X / X.mean() + 1e-6).copy(order="C")
NMF(4, init="random", solver="mu", beta_loss=0, max_iter=100, tol=0, random_state=0).fit(X)
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for duration_s, repeats, target in CASES:
            name = f"{duration_s}.wav"
            simulate = [sys.executable, "-m", "shinbo_cli", "simulate", name, "--quiet"]
            subprocess.run([*simulate, "--duration", str(duration_s)], cwd=folder, check=True)
            ours = [*ANALYZE, name, "--rpm", 1797, "--bearing", 6205]
            timed(ours, folder)  # warms the cache
            turns = [
                (timed(ours, folder), timed([sys.executable, "-c", SCRIPT, name], folder))
                for _ in range(repeats)
            ]
            shinbo, script = map(min, zip(*turns, strict=True))
            print(
                f"{duration_s} s: shinbo {shinbo.seconds:.2f} s, {shinbo.peak_mb:.0f} MB; "
                f"script {script.seconds:.2f} s, {script.peak_mb:.0f} MB; "
                f"ratio {shinbo.seconds / script.seconds:.2f} (target: at most {target})"
            )


if __name__ == "__main__":
    main()
