"""The golden models of the stages that light protected regions and check their pixels."""
