"""From duties to LED pins."""
