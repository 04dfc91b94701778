package store

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

const maxRecordID = 2048

// Validate is for adapters: it reports how a change breaks the rules of this package, so that every
// store refuses the same changes before it writes anything. It does not parse JSON.
func (c Change) Validate() error {
	if err := cmp.Or(checkAccounts(&c), checkRecords(&c), checkEntries(&c), checkEvents(&c)); err != nil {
		return fmt.Errorf("store: invalid change: %w", err)
	}
	return nil
}

func checkAccounts(c *Change) error {
	seen := map[string]bool{}
	for _, w := range c.Accounts {
		switch {
		case w.ID == "":
			return errors.New("an account has no id")
		case w.Rev < 0:
			return fmt.Errorf("account %.64q has the revision %d", w.ID, w.Rev)
		case seen[w.ID]:
			return fmt.Errorf("account %.64q is named twice", w.ID)
		}
		seen[w.ID] = true
		if err := checkTexts(w.ID); err != nil {
			return err
		}
	}
	return checkTexts(c.Erase...)
}

func checkRecords(c *Change) error {
	seen := map[Key]bool{}
	for _, w := range c.Records {
		switch {
		case w.Kind == "":
			return errors.New("a record has no kind")
		case len(w.ID) > maxRecordID:
			return fmt.Errorf("a %s record has an id of %d bytes, and the limit is %d", w.Kind, len(w.ID), maxRecordID)
		case w.Rev < AnyRev:
			return fmt.Errorf("a %s record has the revision %d", w.Kind, w.Rev)
		case seen[w.Key]:
			return fmt.Errorf("a %s record of account %.64q is named twice", w.Kind, w.Account)
		case !w.Delete && c.erases(w.Account):
			return fmt.Errorf("a %s record belongs to account %.64q, which is being erased", w.Kind, w.Account)
		}
		seen[w.Key] = true
		if err := checkTexts(w.Account, string(w.Kind), w.ID); err != nil {
			return err
		}
	}
	return nil
}

func checkEntries(c *Change) error {
	for _, e := range c.Entries {
		switch {
		case e.Seq < 1:
			return fmt.Errorf("an entry of account %.64q has the Seq %d", e.Account, e.Seq)
		case c.erases(e.Account):
			return fmt.Errorf("an entry belongs to account %.64q, which is being erased", e.Account)
		}
		if err := checkTexts(e.Account, e.Meter, e.Reason, e.Reference); err != nil {
			return err
		}
	}
	return nil
}

func checkEvents(c *Change) error {
	var last int64
	for _, e := range c.Events {
		switch {
		case e.Seq != 0 && e.Seq <= last:
			return fmt.Errorf("an event has the Seq %d, which is not above %d", e.Seq, last)
		case c.erases(e.Account):
			return fmt.Errorf("an event belongs to account %.64q, which is being erased", e.Account)
		}
		last = max(last, e.Seq)
		if err := checkTexts(e.Account, e.Type); err != nil {
			return err
		}
	}
	return nil
}

func (c *Change) erases(account string) bool {
	return account != "" && slices.Contains(c.Erase, account)
}

// checkTexts keeps the text out of its error, because it may be a token.
func checkTexts(texts ...string) error {
	for _, text := range texts {
		if !utf8.ValidString(text) || strings.IndexByte(text, 0) >= 0 {
			return errors.New("a text holds NUL or is not UTF-8")
		}
	}
	return nil
}
