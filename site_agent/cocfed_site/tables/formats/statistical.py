"""SAS, Stata and SPSS files, through the optional pyreadstat.

Values that the file itself defines as missing, such as Stata's `.a`, arrive as NaN.
"""

from dataclasses import replace
from functools import partial
from pathlib import Path

from cocfed_site.tables.cleaning import as_value
from cocfed_site.tables.extract import Extract
from cocfed_site.tables.formats.frame import of_series
from cocfed_site.tables.names import Selection
from cocfed_site.tables.source import Source


def _load(reader: str, path: Path, source: Source, selection: Selection) -> Extract:
    import pyreadstat

    read = partial(getattr(pyreadstat, reader), str(path), encoding=source.encoding)
    header = read(metadataonly=True)[1].column_names
    stored = {name: header[i] for name, i in selection.locate(header).items()}
    frame, about = read(usecols=list(set(stored.values())))
    single = {own for own, kind in about.readstat_variable_types.items() if kind == "float"}
    series = {
        name: frame[own].astype("float32")
        if own in single and frame[own].dtype == float
        else frame[own]
        for name, own in stored.items()
    }
    labels = {
        name: {
            value: label
            for code, label in about.variable_value_labels[own].items()
            if (value := as_value(code)) is not None and label.strip()
        }
        for name, own in stored.items()
        if own in about.variable_value_labels
    }
    return replace(of_series(series, len(frame)), labels=labels)


load_sas = partial(_load, "read_sas7bdat")
load_transport = partial(_load, "read_xport")
load_stata = partial(_load, "read_dta")
load_spss = partial(_load, "read_sav")
