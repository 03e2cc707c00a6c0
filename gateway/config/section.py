"""The base of every group of keys. It remembers where each key stood, for later messages."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

from pydantic import BaseModel, ConfigDict

from gateway.config.faults import Place


@dataclass
class Origin:
    place: Place = field(default_factory=Place)
    places_of_keys: dict[str, Place] = field(default_factory=dict)
    faulty_keys: set[str] = field(default_factory=set)  # these hold their default, or None


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    # A slot, since pydantic's private attributes would double the time that a load takes.
    __slots__ = ("_origin",)
    if TYPE_CHECKING:
        _origin: Origin

    @classmethod
    def from_values(cls, values: dict[str, object], origin: Origin) -> Self:
        required = [key for key in origin.faulty_keys if cls.model_fields[key].is_required()]
        section = cls.model_construct(set(values), **dict.fromkeys(required), **values)
        return section._from(origin)

    @classmethod
    def empty(cls) -> Self:
        return cls.from_values({}, Origin())

    def place(self, key: str | None = None) -> Place:
        """Where the key was written, or else where the section begins."""
        return self._origin.places_of_keys.get(key or "", self._origin.place)

    def has(self, key: str) -> bool:
        return key in self._origin.places_of_keys

    def is_sound(self, *keys: str) -> bool:
        """A check that builds on a faulty key would only repeat its fault in other words."""
        return self._origin.faulty_keys.isdisjoint(keys)

    def inheriting(self, defaults: "Section") -> Self:
        own, theirs = self._origin, defaults._origin
        inherited = theirs.places_of_keys.keys() - own.places_of_keys.keys()
        if not inherited:
            return self
        origin = Origin(
            own.place,
            theirs.places_of_keys | own.places_of_keys,
            own.faulty_keys | (theirs.faulty_keys & inherited),
        )
        section = self.model_copy(update={key: getattr(defaults, key) for key in inherited})
        return section._from(origin)

    def _from(self, origin: Origin) -> Self:
        object.__setattr__(self, "_origin", origin)
        return self
