"""Every design, by name."""

from calibrated import followups, histories, life_models, lives, modes, tables

_ALL = [
    design
    for module in (lives, modes, life_models, histories, followups, tables)
    for design in module.designs()
]
_FAMILIES = list(dict.fromkeys(design.family for design in _ALL))
DESIGNS = {each.name: each for each in sorted(_ALL, key=lambda d: _FAMILIES.index(d.family))}
