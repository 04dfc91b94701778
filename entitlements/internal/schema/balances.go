package schema

import (
	"encoding/json"
	"time"

	"github.com/tollgate/tollgate/tiers"
)

// ShownBalance is a meter in the row's Balances, which hosts may read from the database.
type ShownBalance struct {
	// Remaining is null when the meter is unlimited.
	Remaining *tiers.Amount `json:"remaining"`
	ResetsAt  time.Time     `json:"resets_at,omitzero"`
}

// Equal reports whether two balances show the same.
func (b ShownBalance) Equal(other ShownBalance) bool {
	if b.Remaining == nil || other.Remaining == nil {
		return b.Remaining == other.Remaining && b.ResetsAt.Equal(other.ResetsAt)
	}
	return b.Remaining.Cmp(*other.Remaining) == 0 && b.ResetsAt.Equal(other.ResetsAt)
}

// Empty reports whether nothing is left.
func (b ShownBalance) Empty() bool { return b.Remaining != nil && b.Remaining.Sign() == 0 }

// Balances is a row's Balances in the making: an object of [ShownBalance] by meter. Every spend writes one,
// so it does without encoding/json.
type Balances struct{ members []byte }

// Add shows a meter that has not been added yet.
func (b *Balances) Add(meter string, shown ShownBalance) {
	const usualSize = 128
	text, before := b.members, byte(',')
	if text == nil {
		text, before = make([]byte, 0, usualSize), '{'
	}
	text = append(appendText(append(text, before), meter), `:{"remaining":`...)
	if shown.Remaining == nil {
		text = append(text, "null"...)
	} else {
		text = append(text, shown.Remaining.String()...)
	}
	if !shown.ResetsAt.IsZero() {
		text = append(shown.ResetsAt.AppendFormat(append(text, `,"resets_at":"`...), time.RFC3339Nano), '"')
	}
	b.members = append(text, '}')
}

// Encode returns the object.
func (b *Balances) Encode() json.RawMessage {
	if b.members == nil {
		return json.RawMessage("{}")
	}
	return append(b.members, '}')
}

// appendText appends a JSON string.
func appendText(to []byte, text string) []byte {
	for i := range len(text) {
		if !isPlain(text[i]) {
			quoted, _ := json.Marshal(text) // a string always encodes
			return append(to, quoted...)
		}
	}
	return append(append(append(to, '"'), text...), '"')
}
