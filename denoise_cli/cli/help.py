"""A command's --help, with its options in sections."""

import click

# The few options that most people need come first, then the command's own, and then the rest.
MAIN = ("Main options", ("strength", "effort", "output", "recursive", "sigma"))
OWN = "Further options of this command"
SHARED = (
    ("The result", ("format", "quality", "depth", "strip", "preserve_times", "in_place", "save_residual", "no_output")),
    ("Layers and labels", ("layer",)),
    ("Many files", ("files_from", "resume", "skip_existing", "dry_run", "jobs", "scheduler", "max_pixels")),
    ("Experiments", ("add_noise", "seed", "trials", "center_noise", "blind", "save_noisy")),
    ("Scores and gates", ("reference", "peak", "min_psnr", "min_ssim", "max_error", "baseline", "tolerance")),
    ("Reporting", ("report", "plot", "json", "annotations", "quiet", "help")),
)
FEW = 14  # Options that need no sections.


class SectionedCommand(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = (param for param in self.get_params(ctx) if isinstance(param, click.Option))
        rows = {
            max(option.opts, key=len)[2:].replace("-", "_"): row
            for option in options
            if (row := option.get_help_record(ctx))
        }
        if len(rows) <= FEW:
            return super().format_options(ctx, formatter)
        own = [name for name in rows if not any(name in names for _, names in (MAIN, *SHARED))]
        for title, names in (MAIN, (OWN, own), *SHARED):
            if section := [rows[name] for name in names if name in rows]:
                with formatter.section(title):
                    formatter.write_dl(section)
