unit_tests:
  - name: general_filters_at_their_boundaries
    description: Each bond's name is the field that it is tested on, and its value there.
    model: int_general__failed_filters
    given:
      - input: ref('int_general__conditions')
        format: sql
        rows: |
          select date '2024-01-31' as review_date, false as to_stay, false as or_empty,
            false as ignores_case, * from (values
            ('coupon', 'min', ['2.5']), ('coupon', 'max', ['10.0']), ('maturity', 'max', ['2030-12-31']),
            ('seniority', 'one_of', ['senior']), ('country', 'none_of', ['GR']),
            ('features', 'all_of', ['bank', 'green'])
          ) as conditions (field, test, operands)
      - input: ref('int_general__facts')
        format: sql
        rows: |
          select date '2024-01-31' as review_date, date '2020-01-01' as known_on, 1 as load_id, '{}' as attributes, unnest([
            'coupon 2.5', 'coupon 2.499', 'coupon 10', 'coupon 10.001', 'maturity 2030-12-31',
            'maturity 2031-01-01', 'seniority senior', 'seniority', 'country GR', 'country',
            'features green', 'features green senior bank'
          ]) as bond_id
      - input: ref('int_general__fields')
        format: sql
        rows: |
          select bond_id, date '2020-01-01' as known_on, 1 as load_id, field,
            if(string_split(bond_id, ' ')[1] = field, string_split(bond_id, ' ')[2:], passing) as words
          from unnest([
            'coupon 2.5', 'coupon 2.499', 'coupon 10', 'coupon 10.001', 'maturity 2030-12-31',
            'maturity 2031-01-01', 'seniority senior', 'seniority', 'country GR', 'country',
            'features green', 'features green senior bank'
          ]) as names (bond_id), (values
            ('coupon', ['5']), ('maturity', ['2030-01-01']), ('seniority', ['senior']), ('country', ['DE']),
            ('features', ['bank', 'green'])
          ) as fields (field, passing)
    expect:
      rows:
        - {found: coupon 2.499, wanted: coupon min 2.5}
        - {found: coupon 10.001, wanted: coupon max 10.0}
        - {found: maturity 2031-01-01, wanted: maturity max 2030-12-31}
        - {found: seniority is empty, wanted: seniority one_of senior}
        - {found: country GR, wanted: country none_of GR}
        - {found: features green, wanted: "features all_of bank, green"}

  - name: general_caps_hold_together_or_rise_together
    description: >
      Caps of 25% and 37.5%. In January, issuer A's bonds share 37.5% with the first at 25%, B's one bond is
      cut to 25%, and the rest share what is left. In February A alone can hold 37.5%, with B 62.5%, so both
      caps are multiplied by 1.6.
    model: int_general__weights
    given:
      - input: ref('stg_reviews')
        format: sql
        rows: |
          select unnest([date '2024-01-31', date '2024-02-29']) as review_date,
            0.25::double as bond_cap, 0.375::double as issuer_cap
      - input: ref('int_general__group_caps')
        rows: []
      - input: ref('int_general__base_values')
        format: sql
        rows: |
          select review_date, bond_id, bond_id[1] as issuer, base_value::double as base_value,
            base_value::double as size
          from (values ('A1', 64), ('A2', 16), ('B1', 32), ('C1', 8), ('D1', 4), ('E1', 4)) as bonds (bond_id, base_value),
            unnest([date '2024-01-31', date '2024-02-29']) as reviews (review_date)
          where month(review_date) = 1 or bond_id < 'C'
    expect:
      format: csv
      rows: |
        review_date,bond_id,capped_weight,cap_multiple
        2024-01-31,A1,0.25,1
        2024-01-31,A2,0.125,1
        2024-01-31,B1,0.25,1
        2024-01-31,C1,0.1875,1
        2024-01-31,D1,0.09375,1
        2024-01-31,E1,0.09375,1
        2024-02-29,A1,0.4,1.6
        2024-02-29,A2,0.2,1.6
        2024-02-29,B1,0.4,1.6

  - name: general_rules_at_their_boundaries
    model: int_general__screened
    given:
      - input: ref('stg_reviews')
        format: sql
        rows: |
          select date '2024-02-29' as review_date, date '2024-02-29' as rebalance_date, ['EUR'] as currencies,
            ['fixed', 'zero'] as coupon_types, ['prime'] as mortgage_sectors, false as admits_sinkers,
            7 as max_price_age_days, 10 as max_years_to_maturity, 18 as min_months_at_issue, '' as tilt_by,
            '{}' as tilts, 0 as tilt_otherwise
      - input: ref('int_general__limits')
        format: sql
        rows: |
          select date '2024-02-29' as review_date, false as to_stay, map {'any': 1e9} as min_amount,
            10 as worst_rating_notch, 5 as best_rating_notch, 12 as min_months_to_maturity, 2 as max_age_years,
            null::int as largest
      - input: ref('int_general__failed_filters')
        rows:
          - {review_date: 2024-02-29, to_stay: false, bond_id: filtered}
      - input: ref('int_general__classes')
        format: sql
        rows: select date '2024-02-29' as review_date, '' as bond_id, '' as sub_indices
      - input: ref('int_general__facts')
        format: sql
        rows: |
          select date '2024-02-29' as review_date, bond_id, 'any' as issuer, date '2024-03-04' as settlement_date,
            if(bond_id = 'dollar', 'USD', 'EUR') as currency,
            if(bond_id = 'floater', 'floating', 'zero') as coupon_type,
            case bond_id
              when 'newest' then date '2024-02-29' when 'unsettled' then date '2024-03-01'
              when 'oldest' then date '2022-02-28' when 'too_old' then date '2022-02-27'
              when 'short_at_issue' then date '2023-09-01' when 'too_short' then date '2023-01-02'
              else date '2023-08-28' end as first_settlement,
            case bond_id
              when 'newest' then date '2034-02-28' when 'too_long' then date '2034-03-01'
              when 'unsettled' then date '2030-01-01' when 'too_short' then date '2025-02-27'
              else date '2025-02-28' end as maturity,
            date '2024-03-05' - if(bond_id = 'called', 1, 0) as redeemed_on,
            if(bond_id = 'sinker', date '2024-12-01', null) as first_sink,
            bond_id = 'flat' as is_flat, if(bond_id = 'mortgage', 'prime', 'Banking') as sector,
            1.0 as factor, 1.0 as fx_rate, null::varchar as tilted_by,
            date '2024-02-22' - if(bond_id = 'stale', 1, 0) as quote_date,
            1e9 - if(bond_id = 'small', 1, 0) as amount,
            case bond_id when 'junk' then 11 when 'too_good' then 4 when 'unrated' then null when 'newest' then 5
              else 10 end as notch
          from unnest([
            'oldest', 'newest', 'shortest', 'dollar', 'floater', 'filtered', 'unsettled', 'too_old',
            'short_at_issue', 'too_long', 'too_short', 'called', 'sinker', 'flat', 'stale', 'small', 'junk',
            'too_good', 'unrated', 'mortgage'
          ]) as names (bond_id)
    expect:
      format: csv
      rows: |
        bond_id,is_investable
        oldest,true
        newest,true
        shortest,true
        dollar,false
        floater,false
        filtered,false
        unsettled,false
        too_old,false
        short_at_issue,false
        too_long,false
        too_short,false
        called,false
        sinker,false
        flat,false
        stale,false
        small,false
        junk,false
        too_good,false
        unrated,false
        mortgage,false
