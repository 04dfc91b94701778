package tiers

import (
	"encoding/json"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const someModels = `{
  "sample_spec": {"input_cost_per_token": "the price of a token"},
  "last_updated": "yesterday",
  "chat": {"input_cost_per_token": 3e-6, "output_cost_per_token": 1.5e-05, "cache_read_input_token_cost": 3e-7, "cache_creation_input_token_cost": 3.75e-6,
    "cache_creation_input_token_cost_above_1hr": 6e-6, "input_cost_per_token_above_200k_tokens": 6e-6, "output_cost_per_token_above_200k_tokens": 2.25e-5,
    "input_cost_per_token_priority": 5e-6, "input_cost_per_token_above_200k_tokens_priority": 1e-5, "input_cost_per_token_batches": 1.5e-6,
    "search_context_cost_per_query": {"search_context_size_low": 0.005, "search_context_size_medium": 0.01}, "supports_vision": true},
  "quick": {"input_cost_per_token": 1e-6, "provider_specific_entry": {"fast": 6.0}, "output_cost_per_token": null},
  "vendor/chat": {"input_cost_per_token": 1e-6},
  "noisy": {"input_cost_per_token": 4.5003000000000007e-7},
  "listener": {"input_cost_per_second": 0.0001, "output_cost_per_second": 0.0001},
  "speaker": {"input_cost_per_second": 0.0, "output_cost_per_second": 0.002},
  "painter": {"input_cost_per_image": 0.001, "output_cost_per_image": 0.04},
  "stepped": {"tiered_pricing": [{"range": [0, 1000.0], "input_cost_per_token": 1e-6}, {"range": [1000.0, 5000], "input_cost_per_token": 2e-6}]},
  "listed": {"litellm_provider": "somebody"},
  "gratis": {"input_cost_per_token": 0, "output_cost_per_token": 0.0}
}`

func withPrices(meter, file string) (*Catalog, error) {
	return ParseSource("tiers.yml", Source{Text: "tiers: {free: {}}\nmeters:\n  m: {" + meter + "}", Files: map[string]string{"prices.json": file}})
}

func TestPrices(t *testing.T) {
	const (
		rates = "rates: {image: {images: 40}, large: {input: 3/1K, output: 15/1k}, third: {a: 1/3, b: $2 / 3}, talk: {seconds: 1/60}}"
		file  = "decimals: 12, model_prices: {file: prices.json}"
	)
	for _, row := range []struct {
		name, meter string
		work        Work
		usage, want string
	}{
		{"a price for one", rates, Work{Rate: "image"}, `{"images": 2}`, "80"},
		{"parts are summed, then rounded once", rates, Work{Rate: "large"}, `{"input": 100, "output": 20}`, "1"},
		{"upwards", rates, Work{Rate: "large"}, `{"input": 1001}`, "4"},
		{"or as the meter says", rates + ", rounding: down", Work{Rate: "large"}, `{"input": 1333}`, "3"},
		{"any use costs a unit", rates + ", rounding: down", Work{Rate: "large"}, `{"input": 1}`, "1"},
		{"no use costs nothing", rates, Work{Rate: "large"}, `{"input": 0}`, "0"},
		{"thirds add up exactly", rates, Work{Rate: "third"}, `{"a": 1, "b": 1}`, "1"},
		{"a count may be a fraction", rates + ", decimals: 3", Work{Rate: "talk"}, `{"seconds": 90.6}`, "1.51"},
		{"cache and audio cost as input and output", rates, Work{Rate: "large"}, `{"cache_read": 1000, "audio_output": 1000}`, "18"},
		{"a model", file, Work{Rate: "chat"}, `{"input": 3, "cache_write": 12304, "output": 550}`, "0.054399"},
		{"an hour's cache, and searches", file, Work{Rate: "chat"}, `{"cache_write_1h": 1000, "searches": 2}`, "0.026"},
		{"a prompt at a size tier's edge", file, Work{Rate: "chat"}, `{"input": 200000, "output": 100}`, "0.6015"},
		{"above it, for the whole request", file, Work{Rate: "chat"}, `{"input": 100001, "cache_read": 100000, "output": 100}`, "0.632256"},
		{"a service tier, where it has a price", file, Work{Rate: "chat", ServiceTier: "batch"}, `{"input": 1000, "output": 100}`, "0.003"},
		{"both tiers", file, Work{Rate: "chat", ServiceTier: "priority"}, `{"input": 300000}`, "3"},
		{"fast is priority", file, Work{Rate: "chat", ServiceTier: "fast"}, `{"input": 1000}`, "0.005"},
		{"or a factor of the model's", file, Work{Rate: "quick", ServiceTier: "fast"}, `{"input": 1000}`, "0.006"},
		{"the vendor's name comes first", file, Work{Rate: "chat", Vendor: "vendor"}, `{"input": 1000}`, "0.001"},
		{"and then the bare one", file, Work{Rate: "chat", Vendor: "other"}, `{"input": 1000}`, "0.003"},
		{"float noise is dropped", file, Work{Rate: "noisy"}, `{"input": 1000000}`, "0.45003"},
		{"a price listed twice counts once", file, Work{Rate: "listener"}, `{"seconds": 60}`, "0.006"},
		{"and a zero hides none", file, Work{Rate: "speaker"}, `{"seconds": 10}`, "0.02"},
		{"a picture that is made", file, Work{Rate: "painter"}, `{"images": 2}`, "0.08"},
		{"a listed range", file, Work{Rate: "stepped"}, `{"input": 1000}`, "0.001"},
		{"the last range has no end", file, Work{Rate: "stepped"}, `{"input": 9000}`, "0.018"},
		{"the multiplier", "model_prices: {file: prices.json, multiplier: 1500}", Work{Rate: "chat"}, `{"input": 10000}`, "45"},
		{"a rate comes before the file", file + ", rates: {chat: {input: 1}}", Work{Rate: "chat"}, `{"input": 2}`, "2"},
		{"and the default after it", file + ", rates: {default: {input: 1}}", Work{Rate: "chat"}, `{"input": 1000}`, "0.003"},
		{"for a model with no price", "model_prices: prices.json, rates: {default: {input: 1}}", Work{Rate: "listed"}, `{"input": 2}`, "2"},
	} {
		catalog, err := withPrices(row.meter, someModels)
		require.NoError(t, err, row.name)
		assert.Empty(t, catalog.Warnings(), row.name)
		require.NoError(t, json.Unmarshal([]byte(row.usage), &row.work.Usage))
		units, err := catalog.Price("m", row.work)
		require.NoError(t, err, row.name)
		meter, _ := catalog.Meter("m")
		assert.Equal(t, row.want, meter.Amount(units).String(), row.name)
	}
}

func TestWorkThatCannotBePriced(t *testing.T) {
	catalog, err := withPrices("model_prices: prices.json, rates: {image: {images: 40}}", someModels)
	require.NoError(t, err)
	one := func(part string) Usage { return NewUsage(map[string]int64{part: 1}) }
	for _, row := range []struct {
		meter string
		work  Work
		want  error
	}{
		{"m", Work{Rate: "video", Usage: one("seconds")}, ErrUnknownRate},
		{"m", Work{Rate: "listed", Usage: one("input")}, ErrUnknownRate},
		{"m", Work{Rate: "gratis", Usage: one("input")}, ErrUnknownRate},
		{"m", Work{Rate: "sample_spec"}, ErrUnknownRate},
		{"other", Work{Rate: "image", Usage: one("images")}, ErrUnknownRate},
		{"m", Work{Rate: "image", Usage: one("imags")}, ErrInvalidAmount},
		{"m", Work{Rate: "image", Usage: one("cache_read")}, ErrInvalidAmount},
		{"m", Work{Rate: "quick", Usage: one("output")}, ErrInvalidAmount},
		{"m", Work{Rate: "image", Usage: NewUsage(map[string]int64{"images": -1})}, ErrInvalidAmount},
		{"m", Work{Rate: "image", Usage: NewUsage(map[string]int64{"images": math.MaxInt64})}, ErrInvalidAmount},
	} {
		_, err := catalog.Price(row.meter, row.work)
		assert.ErrorIs(t, err, row.want, "%+v", row.work)
	}
}

func TestMistakesInRatesAndPriceFiles(t *testing.T) {
	const file = "model_prices: {file: prices.json}"
	for _, row := range []struct{ meter, file, want string }{
		{"rates: {image: 40}", "", "expected the price of each part"},
		{"rates: {image: {}}", "", "expected the price of each part"},
		{"rates: {a: {input: 3/0}}", "", "above 0"},
		{"rates: {a: {input: 3/1B}}", "", `expected a number, found "1b"`},
		{"rates: {a: {input: 3/1.000}}", "", "ambiguous"},
		{"rates: {a: {input: '0,3/1M'}}", "", "ambiguous"},
		{"rates: {a: {input: -3/1M}}", "", "negative"},
		{"model_prices: {multiplier: 2}", "", "file"},
		{"model_prices: {file: prices.json, multiplier: 0}", someModels, "above 0"},
		{"model_prices: other.json", someModels, "other.json"},
		{file, " \n", "it is empty"},
		{file, "{}", "no model with a price"},
		{file, "[]", "not a JSON object"},
		{file, "<html>", "line 1 is not JSON: it is a web page"},
		{file, "```json\n{}\n```", "line 1 is not JSON: remove the Markdown code fence"},
		{file, "{\n// ours\n}", "line 2 is not JSON: remove the comment"},
		{file, "{\r\n\"a\": {},\r\n}", "line 2 is not JSON: remove the comma"},
		{file, `{"a": {"input_cost_per_token": 0,5}}`, "with a decimal point"},
		{file, "{\n\u00a0\"a\": {}}", "line 2 is not JSON: U+00A0 is out of place"},
		{file, "{“a”: {}}", "U+201C '“' is out of place"},
		{file, "{\"a\n\": {}}", "line 1 is not JSON: invalid character '\\n'"},
		{file, `{"a": {"input_cost_per_token": "0,5"}}`, `"0,5" is not a price`},
		{file, someModels[:strings.Index(someModels, `"quick"`)], "line 8 is not JSON: the file ends too soon"},
		{file, `{"a": {"input_cost_per_token": "free"}}`, `model "a": input_cost_per_token: "free" is not a price`},
		{file, `{"a": {"input_cost_per_token": -1}}`, "is not a price"},
		{file, `{"a": {"input_cost_per_token": 1e999999}}`, "is not a price"},
		{file, `{"a": {"input_cost_per_token": 1e99}}`, "too large"},
	} {
		_, err := withPrices(row.meter, row.file)
		assert.ErrorContains(t, err, row.want, row.meter+row.file)
	}
}

func TestAPriceFileIsFoundBesideItsCatalog(t *testing.T) {
	folder := t.TempDir()
	load := func(prices string) *Catalog {
		require.NoError(t, os.WriteFile(filepath.Join(folder, "prices.json"), []byte(prices), 0o600))
		require.NoError(t, os.WriteFile(filepath.Join(folder, "tiers.yml"), []byte("tiers: {free: {}}\nmeters: {m: {model_prices: {file: prices.json}}}"), 0o600))
		catalog, err := Load(filepath.Join(folder, "tiers.yml"))
		require.NoError(t, err)
		return catalog
	}
	cheap, dear := load(`{"a": {"input_cost_per_token": 1}}`), load(byteOrderMark+"{\r\n\"a\": {\"input_cost_per_token\": 2}}\r\n")
	again, err := ParseSource("stored", dear.Source())
	require.NoError(t, err)
	for catalog, want := range map[*Catalog]int64{cheap: 5, dear: 10, again: 10} {
		units, err := catalog.Price("m", Work{Rate: "a", Usage: NewUsage(map[string]int64{"input": 5})})
		require.NoError(t, err)
		assert.Equal(t, want, units)
	}
	assert.Equal(t, cheap.Fingerprint(), dear.Fingerprint(), "so that a change of prices rewrites no account")
}

func BenchmarkRatioPriceFile(b *testing.B) {
	data, err := os.ReadFile(filepath.Join(os.Getenv("TOLLGATE_TEST_VECTORS"), "llm", "model_prices.json"))
	if err != nil {
		b.Skip("TOLLGATE_TEST_VECTORS has no price file")
	}
	var ours, plain time.Duration
	for b.Loop() {
		start := time.Now()
		_, err := parsePriceFile(data)
		middle := time.Now()
		var decoded any
		require.NoError(b, errors.Join(err, json.Unmarshal(data, &decoded)))
		ours, plain = ours+middle.Sub(start), plain+time.Since(middle)
	}
	b.ReportMetric(float64(ours)/float64(plain), "ratio")
}
