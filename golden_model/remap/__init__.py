"""The stages that change codes before anything is measured: grey, tone, primaries."""
