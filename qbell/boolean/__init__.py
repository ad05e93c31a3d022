"""Boolean functions, their transforms and their properties."""

from typing import TYPE_CHECKING

from qbell._lazy import lazy_exports

if TYPE_CHECKING:
    from qbell.boolean.function import BooleanFunction
    from qbell.boolean.sbox import aes_sbox, sbox_component
    from qbell.boolean.transform import fwht, inverse_fwht, is_spectrum, walsh_spectra
else:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "function": "BooleanFunction",
            "sbox": "aes_sbox sbox_component",
            "transform": "fwht inverse_fwht is_spectrum walsh_spectra",
        },
    )

__all__ = [
    "BooleanFunction",
    "aes_sbox",
    "fwht",
    "inverse_fwht",
    "is_spectrum",
    "sbox_component",
    "walsh_spectra",
]
