"""The general family's bonds, bought in equal values. The models in dbt/ set the weights."""

from indexmill.families.general.family import General


class EqualWeight(General):
    marts = ("candidates", "members")


FAMILY = EqualWeight
