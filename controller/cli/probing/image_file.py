"""A register image as a JSON file."""

import json
from collections import Counter
from itertools import groupby
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from controller.cli.probing.finding import Finding
from controller.cli.probing.reading import Target, read_device
from controller.errors import InputError, unwritable
from controller.site.section import Section
from controller.site.toml_file import read_text, validated
from controller.site.wiring import load_profile, shipped_profiles
from drivers.errors import DeviceError
from drivers.images import AnyTable, ImageLink, Registers

Word = Annotated[int, Field(ge=0, le=0xFFFF)]
_WORDS_IN_A_LINE = 16


class Run(Section):
    """Registers, or coils, at addresses that follow each other."""

    table: AnyTable
    address: Word
    values: list[Word]


class ImageFile(Section):
    format: Literal[1]
    unit: Annotated[int, Field(ge=0, le=255)] = 1
    profile: str | None = None
    sunspec_base: Word | None = None
    sunspec_device: Annotated[int, Field(ge=1)] | None = None
    registers: Annotated[list[Run], Field(min_length=1)]

    @model_validator(mode="after")
    def _each_address_once(self) -> Self:
        counts = Counter(
            (run.table, run.address + n) for run in self.registers for n in range(len(run.values))
        )
        for (table, address), count in counts.items():
            if count > 1 or address > 0xFFFF:
                cause = "is given twice" if count > 1 else "is past the last, 65535"
                raise ValueError(f"registers: {table} address {address} {cause}; save the image again")
        return self


def is_an_image(path: Path) -> bool:
    """No TOML file begins with a brace."""
    return path.suffix.lower() == ".json" or (path.is_file() and read_text(path).lstrip().startswith("{"))


def save_image(path: Path, registers: Registers, target: Target) -> None:
    head = {
        "format": 1,
        "unit": target.unit,
        "profile": target.profile_name and Path(target.profile_name).name,
        "sunspec_base": target.base,
        "sunspec_device": target.picked,
    }
    runs = []
    for _, group in groupby(enumerate(sorted(registers)), lambda item: (item[1][0], item[1][1] - item[0])):
        places = [place for _, place in group]
        for at in range(0, len(places), _WORDS_IN_A_LINE):
            values = [registers[place] for place in places[at : at + _WORDS_IN_A_LINE]]
            runs.append(json.dumps({"table": places[at][0], "address": places[at][1], "values": values}))
    try:
        path.write_text(json.dumps(head)[:-1] + ', "registers": [\n' + ",\n".join(runs) + "\n]}\n")
    except OSError as error:
        raise unwritable(path, error) from None


async def probe_image(path: Path, profile_name: str | None, base: int | None, picked: int | None) -> Finding:
    """What is given here overrides what the file says."""
    image = validated(ImageFile, _parsed(path), str(path))
    if profile_name is None and image.profile not in (None, *shipped_profiles()):
        raise InputError(
            f"{path}: it was read with the profile {image.profile!r}; name that file with --profile"
        )
    name = profile_name or image.profile
    link = ImageLink(
        {(run.table, run.address + n): word for run in image.registers for n, word in enumerate(run.values)}
    )
    target = Target(
        link.endpoint,
        image.unit,
        link.timeout_s,
        name,
        load_profile(name) if name else None,
        image.sunspec_base if base is None else base,
        picked or image.sunspec_device,
    )
    finding = Finding(str(path), image.unit, name)
    try:
        await read_device(link, target, finding)
    except DeviceError as error:
        finding.error = f"{path} {error}; check the profile and the SunSpec base and device"
    return finding


def _parsed(path: Path) -> dict[str, Any]:
    try:
        document = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {error.msg}; use the file as it was saved") from None
    except (RecursionError, ValueError):
        document = None
    if not isinstance(document, dict) or "registers" not in document:
        raise InputError(f"{path}: not a register image; make one with `bessctl probe ADDRESS --save FILE`")
    return document
