"""Bond maths on whole arrays. Prices, accrued interest and coupons are per 100 face."""
