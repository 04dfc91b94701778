package tiers

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

const (
	maxPriceFileBytes = 32 << 20
	// priceDecimals drops the noise of prices that were printed from a float.
	priceDecimals = 18
)

// priceFields maps LiteLLM's names to parts. Where two name one part, the one without a rank gives way:
// some entries repeat a single price under both.
var priceFields = map[string]struct {
	part string
	rank int
}{
	"input_cost_per_token":                      {PartInput, 1},
	"output_cost_per_token":                     {PartOutput, 1},
	"cache_read_input_token_cost":               {PartCacheRead, 1},
	"input_cost_per_token_cache_hit":            {PartCacheRead, 0},
	"cache_creation_input_token_cost":           {PartCacheWrite, 1},
	"cache_creation_input_token_cost_above_1hr": {PartCacheWrite1h, 1},
	"input_cost_per_audio_token":                {PartAudioInput, 1},
	"output_cost_per_audio_token":               {PartAudioOutput, 1},
	"input_cost_per_image_token":                {PartImageInput, 1},
	"output_cost_per_image_token":               {PartImageOutput, 1},
	"output_cost_per_image":                     {PartImages, 1},
	"input_cost_per_image":                      {PartImages, 0},
	"input_cost_per_second":                     {PartSeconds, 1},
	"output_cost_per_second":                    {PartSeconds, 0},
}

var serviceTierSuffixes = map[string]string{"_batches": "batch", "_flex": "flex", "_priority": "priority"}

// parsePriceFile reads LiteLLM's format. It leaves out models that have no price above 0, so that they are
// never free, and refuses a file in which a price that it would use is broken, or none is left.
func parsePriceFile(data []byte) (map[string]*model, error) {
	data = bytes.TrimPrefix(data, []byte(byteOrderMark))
	if len(bytes.TrimSpace(data)) == 0 {
		return nil, errors.New("it is empty")
	}
	var entries map[string]json.RawMessage
	if err := json.Unmarshal(data, &entries); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return nil, explainJSONError(string(data), syntax)
		}
		return nil, errors.New("it is not a JSON object of models by name")
	}
	models := make(map[string]*model, len(entries))
	var broken []string
	for name, entry := range entries {
		if name == "sample_spec" || entry[0] != '{' {
			continue
		}
		m := &model{prices: map[priceKey]Amount{}}
		if err := m.read(entry, 0); err != nil {
			broken = append(broken, fmt.Sprintf("model %s: %v", quote(name), err))
		} else if m.hasPrice() {
			slices.SortFunc(m.sizes, func(a, b int64) int { return cmp.Compare(b, a) })
			models[name] = m
		}
	}
	if len(broken) > 0 {
		return nil, errors.New(slices.Min(broken))
	}
	if len(models) == 0 {
		return nil, errors.New("it has no model with a price")
	}
	return models, nil
}

// explainJSONError names the line and, where it can, the cause. The parser names only the byte at which it stopped.
func explainJSONError(text string, err *json.SyntaxError) error {
	at := max(int(err.Offset)-1, 0)
	char, _ := utf8.DecodeRuneInString(text[at:])
	before, cause := strings.TrimRight(text[:at], " \t\r\n"), err.Error()
	switch {
	case strings.HasPrefix(cause, "unexpected end"):
		cause = "the file ends too soon, as when a download is cut short"
	case before == "" && char == '<':
		cause = "it is a web page; download the raw file"
	case char == '`':
		cause = "remove the Markdown code fence"
	case strings.HasPrefix(text[at:], "//"), strings.HasPrefix(text[at:], "/*"), char == '#':
		cause = "remove the comment"
	case strings.HasSuffix(before, ",") && (char == '}' || char == ']'):
		at, cause = len(before), "remove the comma after the last item"
	case strings.HasSuffix(text[:at], ",") && '0' <= char && char <= '9':
		cause = "write a number with a decimal point, and no comma"
	case char >= utf8.RuneSelf:
		cause = fmt.Sprintf("%#U is out of place; use plain quotes and spaces", char)
	}
	return fmt.Errorf("line %d is not JSON: %s", 1+strings.Count(text[:at], "\n"), cause)
}

func (m *model) hasPrice() bool {
	for _, amount := range m.prices {
		if amount.Sign() > 0 {
			return true
		}
	}
	return false
}

// read takes the prices in an entry, or in one of its tiers, which applies to prompts above a size.
func (m *model) read(entry json.RawMessage, above int64) error {
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(entry, &fields); err != nil {
		return errors.New("a tier is not an object")
	}
	for name, raw := range fields {
		var err error
		switch {
		case string(raw) == "null":
		case name == "tiered_pricing":
			err = m.readTiers(raw)
		case name == "search_context_cost_per_query":
			err = m.readSearch(raw)
		case name == "provider_specific_entry":
			err = m.readSurcharge(raw)
		case strings.Contains(name, "cost"):
			err = m.readField(name, raw, above)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", clip(name), err)
		}
	}
	return nil
}

// readField takes a price whose name may end in a size and then a service tier.
func (m *model) readField(name string, raw json.RawMessage, above int64) error {
	key := priceKey{above: above}
	for suffix, serviceTier := range serviceTierSuffixes {
		if rest, found := strings.CutSuffix(name, suffix); found {
			name, key.serviceTier = rest, serviceTier
			break
		}
	}
	if rest, sized := strings.CutSuffix(name, "k_tokens"); sized {
		at := max(strings.LastIndex(rest, "_above_"), 0)
		if thousands, err := strconv.ParseInt(strings.TrimPrefix(rest[at:], "_above_"), 10, 32); err == nil {
			name, key.above = rest[:at], thousands*1000
		}
	}
	field, used := priceFields[name]
	if !used {
		return nil
	}
	key.part = field.part
	amount, err := readPrice(raw)
	if err != nil {
		return err
	}
	if had, twice := m.prices[key]; !twice || had.Sign() == 0 || field.rank > 0 && amount.Sign() > 0 {
		m.prices[key] = amount
	}
	if key.above > 0 && !slices.Contains(m.sizes, key.above) {
		m.sizes = append(m.sizes, key.above)
	}
	return nil
}

func (m *model) readTiers(raw json.RawMessage) error {
	var tiers []json.RawMessage
	if err := json.Unmarshal(raw, &tiers); err != nil {
		return errors.New("it is not a list")
	}
	for _, tier := range tiers {
		var bounds struct {
			Range []Amount `json:"range"`
		}
		if err := json.Unmarshal(tier, &bounds); err != nil {
			return fmt.Errorf("a range cannot be read: %w", err)
		}
		if len(bounds.Range) == 0 {
			continue // it is tiered by something other than tokens
		}
		from, err := bounds.Range[0].Units(0)
		if err != nil {
			return err
		}
		if err := m.read(tier, from); err != nil {
			return err
		}
	}
	return nil
}

// readSearch takes the price of a search at the context size that the vendors use by default.
func (m *model) readSearch(raw json.RawMessage) (err error) {
	if raw[0] == '{' {
		var bySize struct {
			Medium json.RawMessage `json:"search_context_size_medium"`
		}
		if err := json.Unmarshal(raw, &bySize); err != nil || bySize.Medium == nil {
			return err
		}
		raw = bySize.Medium
	}
	m.prices[priceKey{part: PartSearches}], err = readPrice(raw)
	return err
}

func (m *model) readSurcharge(raw json.RawMessage) (err error) {
	var factors struct {
		Fast json.RawMessage `json:"fast"`
	}
	if raw[0] != '{' {
		return nil
	}
	if err := json.Unmarshal(raw, &factors); err != nil || factors.Fast == nil {
		return err
	}
	m.fast, err = readPrice(factors.Fast)
	return err
}

// readPrice reads a number, quoted or not, and rounds it to priceDecimals and to the digits that an Amount holds.
func readPrice(raw json.RawMessage) (Amount, error) {
	text := strings.Trim(string(raw), `"`)
	number, isNumber := splitNumber(text)
	if !isNumber || number.sign != "" && strings.Trim(number.whole+number.fraction, "0") != "" || len(text) > maxAmountText || len(number.exponent) > 4 {
		return Amount{}, fmt.Errorf("%s is not a price", quote(text))
	}
	amount, err := ParseAmount(text)
	if err == nil && amount.exponent >= -priceDecimals {
		return amount, nil
	}
	exact, _ := new(big.Rat).SetString(text)
	for decimals := priceDecimals; decimals >= 0; decimals-- {
		if amount, err = ParseAmount(exact.FloatString(decimals)); err == nil {
			break
		}
	}
	return amount, err
}
