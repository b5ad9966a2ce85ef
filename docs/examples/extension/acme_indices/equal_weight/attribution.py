"""Its levels are explained as the general family's are."""

from indexmill.families.general.attribution import ATTRIBUTOR

__all__ = ["ATTRIBUTOR"]
