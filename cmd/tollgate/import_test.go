package main

import (
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestImportNamesBadRowsAndMayBeRepeated(t *testing.T) {
	db := filepath.Join(t.TempDir(), "tollgate.db")
	catalog := writeFile(t, "tiers.yml", "meters: {minutes: {}}\ntiers: {free: {}}")
	file := writeFile(t, "users.csv", "account_id,credits.minutes\nu1,120\nu2,lots\n")
	importWith := func(flag string) (string, string) {
		return tollgate(t, 1, "import", "-catalog", catalog, "-db", db, flag, file)
	}

	out, problems := importWith("-dry-run")
	assert.Contains(t, out, "1 account imported, 0 imported before, 1 refused")
	assert.Contains(t, problems, `users.csv:3: credits.minutes is "lots"`)
	assert.NoFileExists(t, db)

	out, _ = importWith("-json")
	assert.Regexp(t, `"imported": ?1`, out)
	out, _ = importWith("-dry-run")
	assert.Contains(t, out, "0 accounts imported, 1 imported before")
	tollgate(t, 0, "audit", "-catalog", catalog, "-db", db)
}

func TestImportSaysThatBalancesReachedAccountsImportedBefore(t *testing.T) {
	db := filepath.Join(t.TempDir(), "tollgate.db")
	catalog := writeFile(t, "tiers.yml", "meters: {minutes: {}}\ntiers: {free: {}}")
	importText := func(text string) string {
		out, _ := tollgate(t, 0, "import", "-catalog", catalog, "-db", db, writeFile(t, "users.csv", text))
		return out
	}

	assert.NotContains(t, importText("account_id\nu1\nu2\n"), "credits or counts")
	const balances = "account_id,credits.minutes\nu1,120\nu2,\n"
	assert.Contains(t, importText(balances), "2 imported before, 0 refused; 0 purchases\n1 account got credits or counts\n")
	assert.NotContains(t, importText(balances), "got credits")
}
