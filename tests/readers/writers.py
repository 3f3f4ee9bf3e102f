"""One signal in every format, written by each format's own library."""

import gzip
import io

import h5py
import numpy as np
import pyuff
import soundfile
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

FS = 12_800


def noise(n=600, seed=0):
    """Values that every format, even 16-bit PCM and five decimals, keeps within 1e-4."""
    return np.random.default_rng(seed).uniform(-0.9, 0.9, n)


def sound(path, x, fs=FS, subtype="PCM_24", format="WAV"):
    soundfile.write(path, x, fs, subtype, format=format)


def mat(path, x, fs=FS, **options):
    savemat(path, {"signal": x, "fs": float(fs)}, **options)


def nested_mat(path, x, fs=FS):
    notes = np.array(["pump", 3.0], object)
    savemat(path, {"run": {"info": {"notes": notes, "fs": float(fs)}, "signal": x}})


def mat73_item(group, key, value, matlab_class="double"):
    if isinstance(value, str):
        value, matlab_class = np.array([ord(letter) for letter in value], "u2"), "char"
    dataset = group.create_dataset(key, data=np.atleast_2d(value).T)
    dataset.attrs["MATLAB_class"] = np.bytes_(matlab_class)
    return dataset


def mat73_file(path, fill):
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(116) + bytes(8) + b"\x00\x02IM")


def mat73(path, x, fs=FS):
    mat73_file(path, lambda f: (mat73_item(f, "signal", x), mat73_item(f, "fs", float(fs))))


def hdf5(path, x, fs=FS, **options):
    with h5py.File(path, "w") as file:
        file.create_dataset("run/signal", data=x, **options).attrs.update(sample_rate=fs, unit="g")


def table(x, fs=FS, delimiter=",", header="time [s],acc [g]"):
    text = io.StringIO()
    columns = np.column_stack([np.arange(len(x)) / fs, x])
    np.savetxt(text, columns, "%.7f", delimiter, header=header.replace(",", delimiter), comments="")
    return text.getvalue()


def lvm_text(x, fs=FS, dimension="Time"):
    head = "LabVIEW Measurement\t\nSeparator\tTab\nX_Columns\tNo\n***End_of_Header***\t\n"
    return head + lvm_segment(x, fs, dimension)


def lvm_segment(x, fs=FS, dimension="Time"):
    return (
        f"\t\nChannels\t1\t\nSamples\t7\t\nDate\t2024/03/05\t\nTime\t10:20:30,5\t\n"
        f"Y_Unit_Label\tm/s²\t\nX_Dimension\t{dimension}\t\nDelta_X\t{1 / fs:.6E}\t\n"
        "***End_of_Header***\t\t\nX_Value\tLager\tComment\n"
        + "".join(f"\t{value:.6f}\n" for value in x)
    ).replace(".", ",")


def tdms(path, x, fs=FS, index_file=False, segments=3, **properties):
    with TdmsWriter(str(path), index_file=index_file) as writer:
        for part in np.array_split(x, segments):
            stated = {"wf_increment": 1 / fs, "wf_samples": 5, **properties}
            writer.write_segment([ChannelObject("run", "signal", part, stated)])


def uff(path, x, fs=FS, binary=0, times=None, **fields):
    """Adds a set to the file."""
    standard = {
        "type": 58,
        "binary": binary,
        "id1": "signal",
        "func_type": 1,
        "rsp_node": 1,
        "rsp_dir": 1,
        "ref_node": 0,
        "ref_dir": 0,
        "abscissa_spacing": 1,
        "abscissa_spec_data_type": 17,
        "ordinate_spec_data_type": 12,
        "orddenom_spec_data_type": 0,
        "x": np.arange(len(x)) / fs if times is None else times,
        "data": x,
    }
    pyuff.UFF(str(path)).write_sets(standard | fields, mode="add")


def npy(path, x, fs=FS):
    with path.open("wb") as file:
        np.save(file, x)


# Each format's writer, and the options that reading it needs.
FORMATS = {
    "wav16": (lambda path, x, fs=FS: sound(path, x, fs, "PCM_16"), {}),
    "wav-float": (lambda path, x, fs=FS: sound(path, x, fs, "FLOAT", "WAVEX"), {}),
    "rf64": (lambda path, x, fs=FS: sound(path, x, fs, format="RF64"), {}),
    "flac": (lambda path, x, fs=FS: sound(path, x, fs, format="FLAC"), {}),
    "mat4": (lambda path, x, fs=FS: mat(path, x, fs, format="4"), {}),
    "mat5": (nested_mat, {}),
    "mat7": (lambda path, x, fs=FS: mat(path, x, fs, do_compression=True), {}),
    "mat73": (mat73, {}),
    "hdf5": (hdf5, {}),
    "hdf5-gzip": (lambda path, x, fs=FS: hdf5(path, x, fs, compression="gzip", chunks=(256,)), {}),
    "csv": (lambda path, x, fs=FS: path.write_text(table(x, fs)), {}),
    "csv-gzip": (lambda path, x, fs=FS: path.write_bytes(gzip.compress(table(x, fs).encode())), {}),
    "tsv-utf16": (lambda path, x, fs=FS: path.write_text(table(x, fs, "\t"), "utf-16"), {}),
    "lvm": (lambda path, x, fs=FS: path.write_text(lvm_text(x, fs), "latin-1"), {}),
    "tdms": (tdms, {}),
    "uff58": (uff, {}),
    "uff58b": (lambda path, x, fs=FS: uff(path, x, fs, binary=1), {}),
    "npy": (npy, {"fs_hz": FS}),
    "raw": (
        lambda path, x, fs=FS: x.astype("<f4").tofile(path),
        {"fs_hz": FS, "raw_type": "float32"},
    ),
}
