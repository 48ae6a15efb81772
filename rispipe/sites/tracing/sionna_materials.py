"""A scene's materials at the study's carrier, with any that the study replaces."""

import re
from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement

from rispipe.errors import InputError, suggest
from rispipe.settings.scene import Material

_SCATTERING = "scattering_coefficient"
_PROPERTIES = ("relative_permittivity", "conductivity")
_BLENDERS_COPY = re.compile(r"\.\d{3}$")
_KEPT = ("thickness", "xpd_coefficient")


def _value(material: Element, name: str) -> str | None:
    found = material.find(f".//*[@name='{name}']")
    return None if found is None else found.get("value")


def _itu_kind(material: Element) -> str | None:
    """Sionna takes a material named `itu_…` for that kind, whatever its type."""
    name = material.get("id", "").removeprefix("mat-")
    if name.startswith(("itu_", "itu-")) or material.get("type") == "itu-radio-material":
        return _value(material, "type") or _BLENDERS_COPY.sub("", name[4:])
    return None


def _names(material: Element) -> list[str]:
    name = material.get("id", "")
    short = name.removeprefix("mat-")
    copy = short[4:] if short.startswith(("itu_", "itu-")) else ""
    return list(filter(None, (name, short, copy, _itu_kind(material))))


def _properties(kind: str, name: str, carrier_ghz: float) -> tuple[Any, Any]:
    from sionna.rt.radio_materials.itu import ITU_MATERIALS_PROPERTIES, itu_material

    if kind not in ITU_MATERIALS_PROPERTIES:
        fix = suggest(kind, ITU_MATERIALS_PROPERTIES)
        raise InputError(f"'{kind}' is no material of ITU-R P.2040. {fix}")
    ranges = sorted(ITU_MATERIALS_PROPERTIES[kind])
    if not any(low <= carrier_ghz <= high for low, high in ranges):
        known = " and ".join(f"{low:g} to {high:g}" for low, high in ranges)
        raise InputError(
            f"the material {kind} is known from {known} GHz, and the carrier is {carrier_ghz:g} "
            f"GHz. Replace it in system.scene.materials, as in {{{name}: "
            "{relative_permittivity: 5, conductivity: 0.1}}, or with another material's name."
        )
    permittivity, conductivity = itu_material(kind, carrier_ghz * 1e9)
    return permittivity, conductivity


def _stated_scattering(material: Element) -> float | None:
    if (text := _value(material, _SCATTERING)) is None:
        return None
    try:
        if 0 <= (value := float(text)) <= 1:
            return value
    except ValueError:
        pass
    raise InputError(
        f"{material.get('id')}: its {_SCATTERING} is '{text}'. Give a number from 0 to 1."
    )


def _rewrite(material: Element, own: Material | str | None, carrier_ghz: float) -> None:
    """Give a material fixed properties, since Sionna first loads any other at 3.5 GHz."""
    if isinstance(own, Material):
        properties = own.relative_permittivity, own.conductivity
    elif kind := own or _itu_kind(material):
        properties = _properties(kind, _names(material)[-1], carrier_ghz)
    elif "radio-material" in material.get("type", ""):
        if all(_value(material, name) is None for name in _PROPERTIES):
            raise InputError(
                f"'{material.get('id', '')}' has no permittivity or conductivity, and would be "
                f"traced as a vacuum that blocks. Give them in system.scene.materials, as in "
                f"{{{material.get('id')}: {{relative_permittivity: 5, conductivity: 0.1}}}}."
            )
        return
    else:
        raise InputError(
            f"'{material.get('id', '')}' is not a radio material. Say what it is in "
            f"system.scene.materials, as in {{{material.get('id')}: concrete}}."
        )
    values = {key: text for key in _KEPT if (text := _value(material, key))}
    values |= zip(_PROPERTIES, map(str, properties), strict=True)
    material.clear()
    material.set("type", "radio-material")
    for key, text in values.items():
        SubElement(material, "float", name=key, value=text)


def _with_shared_materials(root: Element) -> None:
    """Move the shapes' materials to the top level, where equal ones can be merged."""
    for index, shape in enumerate(list(root.iter("shape"))):
        for material in shape.findall("bsdf"):
            material.attrib.pop("name", None)
            material.attrib.setdefault("id", f"material of {shape.get('id', index)}")
            shape.remove(material)
            SubElement(shape, "ref", id=material.attrib["id"], name="bsdf")
            root.insert(0, material)


def _definition(material: Element) -> str:
    return repr(
        [
            material.get("type"),
            *sorted(sorted(x.items()) for x in material.iter() if x is not material),
        ]
    )


def set_materials(
    root: Element, replacements: Mapping[str, Material | str], carrier_ghz: float
) -> dict[str, float]:
    """Changes `root`, and gives the scattering coefficient of each id that states one.

    Alike materials get one id, since Sionna welds only the shapes that share one.
    """
    _with_shared_materials(root)
    references = root.findall(".//shape/ref")
    used = {x.get("id") for x in references}
    stated = {}
    problems = []
    for unused in [x for x in root.findall("bsdf") if x.get("id") not in used]:
        root.remove(unused)
    materials = root.findall("bsdf")
    known = [name for material in materials for name in _names(material)]
    for name in replacements.keys() - set(known):
        problems.append(f"the scene has no material '{name}'. {suggest(name, sorted(set(known)))}")
    distinct: dict[tuple[str, float | None], str] = {}
    renamed = {}
    for material in materials:
        old = material.get("id")
        own = next((replacements[x] for x in _names(material) if x in replacements), None)
        try:
            scattering = _stated_scattering(material)
            _rewrite(material, own, carrier_ghz)
        except InputError as error:
            problems += error.problems
            continue
        if (identity := (_definition(material), scattering)) in distinct:
            root.remove(material)
        renamed[old] = new = distinct.setdefault(identity, f"rispipe-material-{len(distinct)}")
        material.set("id", new)
        if scattering is not None:
            stated[new] = scattering
    for reference in references:
        reference.set("id", renamed.get(reference.get("id"), reference.get("id", "")))
    if problems:
        raise InputError(*dict.fromkeys(problems))
    return stated
