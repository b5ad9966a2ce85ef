"""A made-up firm's additions to indexmill."""
