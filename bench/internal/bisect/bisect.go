// Package bisect searches for the greatest load that passes a test.
package bisect

// Most doubles the load from start until a step fails, then halves the interval down to a
// twentieth. It returns zero if no step passed.
func Most(start, ceiling int, passes func(load int) (bool, error)) (most int, err error) {
	// With no pass after so many halvings, the load is not what is wrong.
	const hopeless = 5
	for load, failed, steps := start, 0, 1; ; steps++ {
		switch passed, err := passes(load); {
		case err != nil:
			return 0, err
		case passed:
			most = load
		default:
			failed = load
		}
		if failed == 0 {
			load = min(2*load, ceiling)
		} else {
			load = (most + failed) / 2
		}
		if load == most || failed != 0 && failed-most <= most/20 || most == 0 && steps == hopeless {
			return most, nil
		}
	}
}
