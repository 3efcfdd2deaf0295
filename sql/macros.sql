-- What turns an independent rate into a probability beside three other causes a, b and c: the
-- integral over the year of (1 - ua)(1 - ub)(1 - uc). Simpson's rule is exact for this cubic.
CREATE TEMP MACRO beside(a, b, c, independent) AS
    CASE WHEN independent
        THEN (1 + 4 * (1 - a / 2) * (1 - b / 2) * (1 - c / 2) + (1 - a) * (1 - b) * (1 - c)) / 6
        ELSE 1
    END
