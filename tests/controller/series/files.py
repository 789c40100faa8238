"""Made-up files in the layouts that the readers know."""

from datetime import datetime

from controller.series.columns import mapped_columns
from controller.series.joining import series_from
from controller.series.source import Source
from controller.series.table_file import read_table
from controller.site.series import Reading


def utc(text):
    return datetime.fromisoformat(f"{text}+00:00").timestamp()


def source_of(path, content=None, **settings):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return Source(path, Reading(**settings))


def read_series(source):
    table = read_table(source)
    return series_from(source, table, mapped_columns(source, table)).series


def read(tmp_path, content, **settings):
    """The series, and its warnings as one text."""
    source = source_of(tmp_path / "series.csv", content, **settings)
    return read_series(source), "\n".join(source.warnings)


def hourly(header, cells, day="2024-01-15"):
    return f"time,{header}\n" + "".join(f"{day}T{hour:02}:00Z,{cell}\n" for hour, cell in enumerate(cells))


def omie_rows(day, portugal):
    """Spain is always 100 dearer."""
    stamp = day.replace("-", ";")
    rows = "".join(f"{stamp};{n};{price};{price + 100};\r\n" for n, price in enumerate(portugal, 1))
    return f"MARGINALPDBC;\r\n{rows}*\r\n"


def omie_columns(day, portugal, unit="EUR/MWh"):
    def row(country, extra):
        prices = "".join(f"{price + extra:8.3f};".replace(".", ",") for price in portugal)
        return f"Precio marginal en el sistema {country} ({unit});{prices}\n"

    delivery = "/".join(day.split("-")[::-1])
    return (
        f"OMIE - Mercado de electricidad;Fecha Emisión :01/01/2001 - 13:00;;{delivery};"
        f"Precio del mercado diario ({unit});;;;\n\n;{''.join(f'{n + 1};' for n in range(len(portugal)))}\n"
        f"{row('español', 100)}{row('portugués', 0)};;;;\n"
    )


def a44(*series):
    return (
        '<?xml version="1.0" encoding="utf-8"?>\n<Publication_MarketDocument xmlns="urn:example:7:3">'
        f"<revisionNumber>1</revisionNumber><type>A44</type>{''.join(series)}</Publication_MarketDocument>"
    )


def a44_series(start, end, resolution, points, curve="A03", sequence=1):
    tag = "classificationSequence_AttributeInstanceComponent.position"
    body = "".join(
        f"<Point><position>{place}</position><price.amount>{price}</price.amount></Point>"
        for place, price in points.items()
    )
    return (
        f"<TimeSeries><in_Domain.mRID>10YPT-REN------W</in_Domain.mRID><{tag}>{sequence}</{tag}>"
        f"<curveType>{curve}</curveType><Period><timeInterval><start>{start}Z</start><end>{end}Z</end>"
        f"</timeInterval><resolution>{resolution}</resolution>{body}</Period></TimeSeries>"
    )
