<div class="field">
  <label for="repo">Repo</label>
  <input id="repo" name="repo" value="{{ value }}" list="repos" required aria-describedby="repo-help" autocapitalize="off" spellcheck="false">
  <datalist id="repos">{{ known start }}<option>{{ name }}</option>{{ known end }}</datalist>
  <small id="repo-help">Where its packages are published. A new name makes a new repo.</small>
</div>
