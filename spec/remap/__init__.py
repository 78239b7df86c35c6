"""The stages that change the video's codes before the picture is measured.

In order, they are range expansion, grey-level compensation, tone mapping and the primaries matrix.
"""
