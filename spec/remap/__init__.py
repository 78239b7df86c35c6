"""The stages that change codes before anything is measured: range, grey, tone, primaries."""
