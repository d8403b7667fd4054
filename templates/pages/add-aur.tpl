<h1>Add {{ name }} <small>from the AUR</small></h1>
{{ problem }}
{{ alone start }}<p><a href="{{ href }}">Add it without looking for its dependencies</a></p>{{ alone end }}
{{ plan start }}
<p>These targets build it, dependencies first. What the distribution or the repo already has is left out. A recipe is a stranger's program, so read it before you add it. Later changes to it wait for your review, unless they are routine.</p>
<table aria-label="Targets to add">
  {{ addition start }}
  <tr><td class="lead"><span class="name">{{ base }}</span> <small class="prose warn">{{ cautions }}</small></td><td>{{ badge }}</td><td>{{ why }}</td><td class="end"><a href="{{ recipe }}">On the AUR</a></td></tr>
  {{ addition end }}
</table>
{{ unmet start }}<p class="notice">{{ by }} needs {{ dependency }}, which nothing provides. Its build fails until a target or a repository does.</p>{{ unmet end }}
<div class="actions main">{{ add }}</div>
{{ plan end }}
<h2>Another repo</h2>
<form class="card form">
  <input type="hidden" name="name" value="{{ name }}">
  <div class="fields">{{ repo }}</div>
  <div class="actions"><button>Show for this repo</button> <a href="{{ back }}">Back to the search</a></div>
</form>
