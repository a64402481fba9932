"""The ending of an output's name must not promise a format that the file does not have."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from switchsim.errors import InputError

MODEL_SUFFIXES = (".toml", ".xml", ".sbml")
RESULTS_SUFFIXES = (".h5", ".hdf5")

_HDF5 = b"\x89HDF"
_SUFFIXES_OF = {
    "a model": " ".join(MODEL_SUFFIXES),
    "results": " ".join(RESULTS_SUFFIXES),
    "a table": ".csv .tsv .tab .xls .xlsx .ods .parquet .feather .arrow",
    "a picture": ".png .svg .pdf .eps .jpg .jpeg .gif .tif .tiff .webp",
    "an archive": ".gz .bz2 .xz .zst .zip .tar .tgz",
    "another format": ".json .yaml .yml .html .docx .npy .npz .pkl .pickle .mat .rds .rdata "
    ".h5ad .loom .zarr .sqlite",
}


def _meaning(path: Path) -> str | None:
    """What a file with this ending would be taken for."""
    for meaning, suffixes in _SUFFIXES_OF.items():
        if path.suffix.lower() in suffixes.split():
            return meaning
    return None


def holds_hdf5(path: Path) -> bool:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(_HDF5)) == _HDF5
    return False


def output_path(output: str | os.PathLike[str]) -> Path:
    """Refuse what is no path, such as overrides that were given in its place."""
    if not isinstance(output, str | os.PathLike):
        remedy = "give the name of a file"
        if isinstance(output, Mapping):
            remedy += ", and change a config with load_config(config, overrides)"
        raise InputError(f"a value of type {type(output).__name__} is not an output; {remedy}")
    return Path(output)


def results_path(output: str | os.PathLike[str]) -> Path:
    """Refuse the name of something else, so that a slip with --force cannot cost a config."""
    path = output_path(output)
    meaning = _meaning(Path(os.path.realpath(path)))
    # Results that an earlier release wrote under such a name can still be resumed.
    if meaning not in (None, "results") and not holds_hdf5(path):
        remedy = "end it in .h5"
        if meaning != "a model":
            remedy += ", and make tables with `switchsim export` and pictures with `switchsim plot`"
        raise InputError(f"{path}: is a name for {meaning}, not for results; {remedy}")
    return path


def config_path(path: Path) -> Path:
    """Refuse to write a config under the name of something else."""
    suffix = path.suffix.lower()
    if suffix != ".toml" and _meaning(path):
        remedy = "end it in .toml"
        if suffix in MODEL_SUFFIXES:
            remedy += ", and make SBML from that with `switchsim convert`"
        raise InputError(f"{path}: a config is TOML, and cannot be written as {suffix}; {remedy}")
    return path
