"""The models of the light and temperature sensors' logic, poll by poll and tick by tick."""
