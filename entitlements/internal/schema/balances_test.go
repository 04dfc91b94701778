package schema

import (
	"encoding/json"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tollgate/tollgate/tiers"
)

func TestBalancesAreWrittenAsEncodingJSONWould(t *testing.T) {
	for _, want := range []map[string]ShownBalance{
		{},
		{"calls": {}},
		{"calls": {Remaining: new(tiers.Whole(0))}, "cost_usd": {Remaining: new(tiers.NewAmount(1, 9))}},
		{"a \"b\" \\": {ResetsAt: time.Date(2031, 2, 3, 4, 5, 6, 7e6, time.UTC)}, "é": {Remaining: new(tiers.Whole(1e18))}},
	} {
		var got Balances
		for _, meter := range slices.Sorted(maps.Keys(want)) {
			got.Add(meter, want[meter])
		}
		text, err := json.Marshal(want)
		require.NoError(t, err)
		assert.Equal(t, string(text), string(got.Encode()))
	}
}
