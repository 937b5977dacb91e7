from denoise_cli.cli.method_command import MethodCommand
from denoise_cli.methods.auto import auto
from denoise_cli.tasks.auto import Auto

command = MethodCommand(
    auto,
    """The best picture, with no options needed.

    It measures the noise in each image, be it white, smeared by a camera, or growing with brightness.

    \b
    Examples:
      denoise auto photo.jpg
      denoise auto scans/ -r --effort high -o results/ --skip-existing --report report.html
    """,
    adapter=Auto,
    effort="high takes about 10 times as long as fast, and max about 50 times.",
    strength="Scales the noise level: below 1 keeps more grain.",
    chroma_strength="Scales the level of colour noise once more.",
)
