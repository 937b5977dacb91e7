"""The command of a method that codes patches in a dictionary."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from denoise_cli.batch.dictionaries import load_dictionary
from denoise_cli.batch.method_call import MethodCall
from denoise_cli.cli.method_command import MethodCommand
from denoise_cli.cli.options import FileEnding, option
from denoise_cli.cli.session import Flags
from denoise_cli.planes.arrays import Array


class DictionaryCommand(MethodCommand):
    def __init__(self, function: Callable[..., Array], help: str) -> None:
        super().__init__(
            function,
            help,
            option(
                "--dictionary",
                default="learned",
                metavar="learned|dct|FILE.npy",
                help="Learned from the noisy image by K-SVD, the overcomplete DCT, or a saved one.",
            ),
            option("--save-dictionary", type=FileEnding(".npy"), help="Also write the dictionary, for one input."),
        )

    def reads(self, flags: Flags) -> tuple[Path, ...]:
        return () if flags["dictionary"] in ("learned", "dct") else (Path(flags["dictionary"]),)

    def call(self, flags: Flags) -> MethodCall:
        files = self.reads(flags)
        loaded = {"dictionary": load_dictionary(files[0])} if files else {}
        save = flags["save_dictionary"]
        return replace(super().call(flags | loaded), save_dictionary=save and save.absolute())
