"""Parts of a picture for a page to show: crops for the HTML report, and regions for `denoise preview`."""
